"""Outer codes across strands, and their design tools."""
