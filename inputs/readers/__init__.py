"""Readers that turn a grid of cells into validated rows, for each kind of input file."""
