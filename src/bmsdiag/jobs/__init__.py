"""The work itself. A job neither prints, prompts nor builds request bytes."""
