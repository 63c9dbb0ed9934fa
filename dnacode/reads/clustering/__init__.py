"""Sorting pieces of reads into a cluster for each strand (docs/clustering.md)."""
