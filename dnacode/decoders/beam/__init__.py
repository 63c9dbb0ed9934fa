"""The beam decoder, and the steps of its search."""
