"""One plan to flows and delays."""
