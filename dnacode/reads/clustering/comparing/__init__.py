"""Comparing two sequences: as wholes, or as far as they agree."""
