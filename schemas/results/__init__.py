"""Declare each result table once, for building, validating and storing its rows."""
