"""Linking the pieces that have about the same ends, which is all that whole reads need."""
