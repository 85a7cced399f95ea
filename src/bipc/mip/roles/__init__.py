"""What each column of a model does, as read from its matrix: decisions, and columns that follow from them."""
