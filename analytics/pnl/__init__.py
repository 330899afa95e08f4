"""Compute the P&L that followed a date's forecasts, and explain it by source."""
