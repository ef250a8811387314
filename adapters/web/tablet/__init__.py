"""What a tablet shows and does, for a machine or a worker. `pages/tablet.py` has its routes."""
