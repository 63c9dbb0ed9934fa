"""The strand format: header, addresses, layout and synthesis limits."""
