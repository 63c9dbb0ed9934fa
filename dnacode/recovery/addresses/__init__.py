"""Which strand each pile of reads came from."""
