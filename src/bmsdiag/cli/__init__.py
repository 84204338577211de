"""The commands: their options, and the order of jobs, questions and views."""
