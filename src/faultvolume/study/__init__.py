"""A study: its config, its plan and its result."""
