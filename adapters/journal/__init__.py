"""Events into the journal and out again: intake, mappings, recording, replay, verify and export."""
