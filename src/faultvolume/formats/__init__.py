"""Files that we read and write: a module for each format."""
