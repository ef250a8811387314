"""A seeded storm of faults over a working floor, which holds the daemon to docs/promises.md."""
