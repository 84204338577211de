"""Loads, validates and imports vehicle profiles and procedures."""
