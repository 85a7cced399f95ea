"""Instance sets and their labels."""
