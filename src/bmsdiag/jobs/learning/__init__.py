"""Drafts a profile from what the dealer tool was overheard doing."""
