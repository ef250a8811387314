"""The board's pages. Each module gives its `routes`."""
