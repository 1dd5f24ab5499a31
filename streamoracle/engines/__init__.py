"""Who holds the tables and how edges reach them. An engine holds no algorithm."""
