"""Plans that are built in phases, and plans under a wrong forecast."""
