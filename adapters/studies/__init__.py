"""Work away from the live floor: solving, comparing, what-ifs, the simulator, and their reports and plots."""
