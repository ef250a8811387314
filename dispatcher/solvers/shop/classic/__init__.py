"""The colony for tardiness in a classic job shop, whose steps each have one machine and a time that never changes."""
