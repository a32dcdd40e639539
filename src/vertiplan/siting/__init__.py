"""Many plans to the best."""
