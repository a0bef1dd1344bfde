"""Which nodal plane slipped, from regional records."""
