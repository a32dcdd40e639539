"""Who flies, given the times on the roads."""
