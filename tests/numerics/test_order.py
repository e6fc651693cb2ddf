"""Quantiles from the windows of several chunks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxfish._numerics import order

LEVELS = (0, 0.05, 0.5, 0.9, 1)


@given(
    st.lists(st.lists(st.integers(0, 30), min_size=1, max_size=60), min_size=1, max_size=4),
    st.floats(0, 3),
)
def test_windows_give_the_exact_quantile_or_none(chunks, reach):
    counts = [len(chunk) for chunk in chunks]
    spans = [order.windows(LEVELS, count, 60, reach) for count in counts]
    kept = [
        np.sort(chunk + [np.inf] * 60)[order.ranks(span)]
        for chunk, span in zip(chunks, spans, strict=True)
    ]
    found = order.merged_quantiles(kept, spans, counts, LEVELS)
    assert found is None or found == pytest.approx(np.quantile(np.concatenate(chunks), LEVELS))
    assert found is not None or len(chunks) > 1
