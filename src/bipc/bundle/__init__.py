"""What `fit` stores, with one explicit codec per format version."""
