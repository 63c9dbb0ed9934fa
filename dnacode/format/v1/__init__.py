"""Pool format 1. Frozen: released pools depend on every line (docs/format.md)."""
