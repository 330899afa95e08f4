"""Store and read the results of runs, their sign-offs, and the work that is still queued."""
