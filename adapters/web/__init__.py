"""The board, health, metrics and the JSON API."""
