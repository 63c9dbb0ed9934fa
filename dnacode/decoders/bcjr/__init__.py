"""BCJR for single reads, which separate decoding and addressing build on."""
