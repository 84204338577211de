"""Conversations that others held: who spoke, and which reply belongs to which request."""
