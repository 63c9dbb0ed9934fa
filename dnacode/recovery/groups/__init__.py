"""From a group's clusters to its verified bytes."""
