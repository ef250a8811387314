"""The simulated floor, on SimPy. Each kind of cell has a file that exports its floor as `FLOOR`."""
