"""Compiled loops over routes: shortest paths, trees of steps, bundles and shifts of flow."""
