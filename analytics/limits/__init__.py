"""Check figures against their limits."""
