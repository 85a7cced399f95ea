"""Telling which rows and columns of different days play the same role."""
