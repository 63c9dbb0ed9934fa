"""The encoder's policy: plans, presets, limits, primers and order sheets."""
