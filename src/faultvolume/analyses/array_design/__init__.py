"""What an array can resolve, and where its next stations should go."""
