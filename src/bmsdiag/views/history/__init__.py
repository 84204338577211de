"""The records in the terminal and as JSON."""
