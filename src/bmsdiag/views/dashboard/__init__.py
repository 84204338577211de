"""The dashboard: its keys, and its pages as lines of a given width."""
