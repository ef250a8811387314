"""Private copies of the cells, which follow the store and answer the board's questions."""
