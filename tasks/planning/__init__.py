"""Decide which dates a flow computes, and under which settings."""
