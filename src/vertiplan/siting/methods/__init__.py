"""The ways to search among plans. `registry` lists them."""
