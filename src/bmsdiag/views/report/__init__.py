"""The reports as self-contained HTML pages, and the follow-up as a calendar file."""
