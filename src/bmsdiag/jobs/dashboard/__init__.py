"""Watches one vehicle, for the dashboard."""
