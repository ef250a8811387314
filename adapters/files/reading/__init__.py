"""What a table of orders means: grids and options in, a reading out."""
