"""Cutting reads at what is not insert."""
