"""What a new user starts from: the demo city, a first scenario and proposed sites."""
