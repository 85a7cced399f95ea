"""Phase II online: features, the NumPy forward pass, and similar solutions."""
