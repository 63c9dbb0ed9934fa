"""What a pool means: the envelope that all versions share, and each version behind it."""
