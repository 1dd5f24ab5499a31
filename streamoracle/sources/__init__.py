"""Where a job's edges come from, each with the engine that runs over them."""
