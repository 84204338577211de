"""Troubleshooting trees: as written (`written`), as resolved (`model`), and looked up (`book`)."""
