"""Feature steps, which turn epochs into a named table."""
