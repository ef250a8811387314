"""A Sparkplug B 3.0 host application: payloads, the state of each edge node, and a connection of its own."""
