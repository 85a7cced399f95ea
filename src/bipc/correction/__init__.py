"""Phase III: complete the prediction to a first plan, then run an adaptive large neighbourhood search from it."""
