"""Joining the clusters whose consensuses overlap, and so are parts of one strand."""
