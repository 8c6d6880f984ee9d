"""JSON and JSON Lines: where the records are, and their fields. Start at `records`."""
