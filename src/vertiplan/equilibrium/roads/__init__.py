"""User equilibrium on the roads alone."""
