"""Checks of a saved result."""
