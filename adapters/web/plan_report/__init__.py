"""The plan of an order book as one HTML file, made of the board's parts."""
