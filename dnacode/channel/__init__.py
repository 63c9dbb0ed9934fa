"""Error models: what they are, drawing reads from them, fitting them."""
