"""The data structures for positions, for their desks and groups, and for their payments."""
