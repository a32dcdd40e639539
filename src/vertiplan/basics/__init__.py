"""What every layer needs: errors, checked values, limits on size, deadlines and progress."""
