"""Parsers that turn the text of cells into dates and numbers, and detect their format."""
