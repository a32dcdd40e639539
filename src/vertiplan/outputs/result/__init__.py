"""A result: its figures and tables, how they are made, read back and rechecked."""
