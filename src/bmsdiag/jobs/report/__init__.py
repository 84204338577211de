"""What the reports say, from the records alone."""
