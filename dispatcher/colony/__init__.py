"""What all bee colonies share: the phases, selection, random streams, budgets and threads."""
