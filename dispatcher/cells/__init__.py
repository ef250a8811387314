"""Cells: the floor's parts and a planner, put together. Each kind has a folder."""
