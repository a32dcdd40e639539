"""The scenario file: its keys, and the problem that it describes."""
