"""What a plan is worth: estimated, solved, cached and ranked."""
