"""The screens of guided diagnosis."""
