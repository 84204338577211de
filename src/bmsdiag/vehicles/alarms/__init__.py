"""Alarms as a profile lists them (`table`), as values reach them (`watch`), and as frames carry them (`broadcasts`)."""
