"""Further cases of a slow test, which only benchmarks/sweeps.py runs."""

import pytest


def in_sweep(*values):
    return pytest.param(*values, marks=pytest.mark.sweep)
