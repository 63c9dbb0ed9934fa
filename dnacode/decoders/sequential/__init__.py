"""Decoders that search for one best path: Viterbi, Fano and the stacks."""
