"""Which pools the reads hold."""
