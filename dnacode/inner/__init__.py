"""Inner codes, each a time-varying state machine."""
