"""One small module per command: parse, call a job, hand the result to a view."""
