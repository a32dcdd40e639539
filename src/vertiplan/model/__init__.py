"""Frozen data, checked when built. No I/O."""
