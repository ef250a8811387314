"""What became of each order, job and machine: written with each commit, and read by the board."""
