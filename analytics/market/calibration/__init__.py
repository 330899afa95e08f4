"""Convert the quotes of a curve to its zero rates."""
