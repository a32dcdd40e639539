"""From a table's columns to links, nodes, trips and sites, whatever its format."""
