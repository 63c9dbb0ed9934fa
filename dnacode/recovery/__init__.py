"""The steps of `decode`, from raw reads to verified groups."""
