"""The SQLite database: the journal of events, the decisions, and the outbox."""
