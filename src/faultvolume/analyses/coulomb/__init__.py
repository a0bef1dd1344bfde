"""The change in Coulomb stress that a slip model makes."""
