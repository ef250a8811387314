"""Orders from an ERP, and the way back to it."""
