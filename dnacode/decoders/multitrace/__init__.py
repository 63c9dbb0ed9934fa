"""The multi-trace trellis that the joint decoder and Trellis BMA run on."""
