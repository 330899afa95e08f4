import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from zinsrisk.analytics.numerics.distinct import distinct

NUMBERS = st.lists(st.integers(-5, 5) | st.integers(-(2**62), 2**62)).map(
    lambda of: np.array(of, dtype=np.int64)
)


@given(NUMBERS, NUMBERS)
def test_the_distinct_values_are_those_of_a_set(one, other):
    assert distinct(one, other).tolist() == sorted({*one, *other})
