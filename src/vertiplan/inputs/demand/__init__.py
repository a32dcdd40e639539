"""Trips between places on the globe, and the zones that join them to the roads."""
