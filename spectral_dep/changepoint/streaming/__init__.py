"""Changes in a live stream, one epoch at a time."""
