"""The search for the fault itself, by inverting on trial surfaces."""
