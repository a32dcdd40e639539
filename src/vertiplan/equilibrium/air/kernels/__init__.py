"""Compiled loops of the air problem: its columns, and the convex simplex method."""
