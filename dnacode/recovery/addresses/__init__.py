"""Which strand each cluster of reads came from."""
