"""Who travels: trip tables, and the classes of traveller."""
