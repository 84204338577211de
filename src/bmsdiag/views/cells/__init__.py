"""The cell map, and what was found in it."""
