"""What is true on the floor of one cell, as plain parts that each own their state and their rules."""
