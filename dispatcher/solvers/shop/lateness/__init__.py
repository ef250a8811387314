"""The search for the least tardiness, on three levels: a sketch of the loads, priorities, and operations."""
