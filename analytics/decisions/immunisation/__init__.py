"""Immunisation: bond portfolios that protect an end value or liabilities from a shift of rates."""
