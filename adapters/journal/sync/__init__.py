"""From an export to the events that make the cells agree with it."""
