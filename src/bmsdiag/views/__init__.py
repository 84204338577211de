"""What the user sees: terminal, JSON, CSV and HTML."""
