"""Shortest paths, and the routes that the engines keep."""
