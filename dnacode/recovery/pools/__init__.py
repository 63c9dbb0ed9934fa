"""Many pools in one run: sorting their reads, and decoding each with what the first showed."""
