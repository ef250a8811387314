"""What job reports meant in release 0.1.0. Only history of that time is folded by this, so it must never change."""
