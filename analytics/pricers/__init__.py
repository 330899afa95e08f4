"""Pricing of payments: claims represent the linear ones, and a `Pricer` values all others."""
