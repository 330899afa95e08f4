"""Compute the risk figures of positions and desks, and the warnings that go with them."""
