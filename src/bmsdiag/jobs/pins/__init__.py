"""Looks pins up, and takes a connector's measurements."""
