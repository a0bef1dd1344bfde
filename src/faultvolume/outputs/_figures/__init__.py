"""One module a figure. Each has `draw`, whose arguments name the files and settings that it needs."""
