"""Turn rows of positions into a portfolio: fill in defaults, check the terms, and warn."""
