"""Looks for control units and their readable identifiers, with nothing but tester present and reads."""
