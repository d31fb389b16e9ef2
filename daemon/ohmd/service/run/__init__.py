"""One run of a job, from its snapshot to its result."""
