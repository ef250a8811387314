"""The service: one thread takes events in, and each cell decides on a thread of its own."""
