"""Error rates, information rates and the cutoff rate."""
