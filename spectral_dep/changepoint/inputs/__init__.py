"""What the detector is given: its data, pairs and settings, checked."""
