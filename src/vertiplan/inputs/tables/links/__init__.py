"""Road links from a table."""
