"""Foreign messages and Sparkplug reports as events, by the plant file's mappings."""
