"""The roads: where they are, and how they slow down."""
