"""A state machine for each kind of cell. Each file exports its class as `CELL`."""
