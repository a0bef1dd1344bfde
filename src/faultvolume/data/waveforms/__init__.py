"""Strong-motion and broadband records near the fault."""
