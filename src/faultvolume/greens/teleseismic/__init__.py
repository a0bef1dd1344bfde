"""P and SH waves at 30 to 90 degrees, from ray theory in the mantle and plane waves in the crust."""
