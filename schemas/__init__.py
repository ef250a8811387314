"""The models of everything that is read or written: events, messages, the plant file, problems and solutions."""
