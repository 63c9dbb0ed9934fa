"""The flows: a typed function for each command."""
