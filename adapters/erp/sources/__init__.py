"""The way in: fetching a source's tables, and reading what they say of each cell."""
