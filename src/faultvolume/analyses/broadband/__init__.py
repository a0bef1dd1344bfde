"""Ground motion at 0.1 to 10 Hz, from a slip model and the records of small earthquakes."""
