"""Compute past dates without Prefect: for a backfill, a replay, a sign-off or a comparison."""
