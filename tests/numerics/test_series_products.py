"""Products of series that arrive a coefficient at a time, against the plain sum."""

import numpy as np
import pytest
from flint import arb

from derive.numerics.flow.convolution import Convolution, blank


@pytest.mark.parametrize("is_square", [True, False])
@pytest.mark.parametrize("length", [64, 65, 97, 128, 129, 300])
def test_inner_terms_are_those_of_the_whole_product(length, is_square):
    whole = np.random.default_rng(length).integers(0, 100, (2, length))
    whole[:, 0] = whole[0, 40:70] = 0
    if is_square:
        whole[1] = whole[0]
    expected = np.convolve(*whole)
    left = blank((length,), 1)
    right = left if is_square else blank((length,), 1)
    product = Convolution(left, right)
    for s in range(1, length):
        inner = product.inner((s,))
        assert (0 if inner is None else inner[0]) == int(expected[s])
        left[s], right[s] = (arb(int(term)) for term in whole[:, s])
