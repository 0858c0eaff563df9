"""What the detector measures in each epoch."""
