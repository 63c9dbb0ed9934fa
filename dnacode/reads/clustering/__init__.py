"""Sorting pieces of reads into a pile for each strand (docs/clustering.md)."""
