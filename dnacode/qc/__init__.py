"""Assigning raw reads to the strands that were ordered, and what follows from it (docs/qc.md)."""
