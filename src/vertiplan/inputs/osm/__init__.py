"""Roads from an OpenStreetMap extract."""
