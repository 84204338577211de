"""One vehicle's past, from the records alone."""
