"""Phase II offline: labelling, the networks, and selection."""
