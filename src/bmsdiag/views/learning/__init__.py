"""What `learn` found, and the questions by which its items get their names."""
