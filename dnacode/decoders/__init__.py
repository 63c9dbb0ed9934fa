"""From the reads of one strand to symbol probabilities; one algorithm a file."""
