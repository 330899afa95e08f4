"""Load input files into the store, read them back, and invalidate the runs that they change."""
