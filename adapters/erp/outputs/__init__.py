"""The way back: sending releases, finishes and planned dates to another system."""
