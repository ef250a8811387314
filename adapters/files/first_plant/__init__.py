"""A first plant file, from what an export of orders shows of the floor."""
