"""All input and output: MQTT, the store, the daemon, files and the command line."""
