"""Hub labels: exact answers, with no bound on their size."""
