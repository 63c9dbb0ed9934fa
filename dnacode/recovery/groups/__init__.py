"""From a group's piles to its verified bytes."""
