"""Store files in DNA: encode to strands, decode from a sequencer's reads."""
