"""Private helpers shared by every method."""
