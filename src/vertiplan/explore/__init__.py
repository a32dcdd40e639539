"""`vertiplan explore`: what if, on a live map."""
