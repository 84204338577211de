"""What is kept on disk: the SQLite store and backup files."""
