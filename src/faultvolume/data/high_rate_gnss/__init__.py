"""High-rate GNSS: displacement in time, with its permanent offset."""
