"""Compute the banking book's figures: run-off, result risk, income and Basel's outlier tests."""
