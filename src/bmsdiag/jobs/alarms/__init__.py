"""Alarms that a BMS broadcasts (`hearing`), and limits held against its values (`limits`)."""
