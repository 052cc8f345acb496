"""Every random true formula passes, and no false twin does."""

import pytest
from random_formulas import outcome


@pytest.mark.parametrize("seed", range(200))
def test_a_formula_and_its_twin(seed, tmp_path):
    (true, found), (false, other) = outcome(seed, tmp_path)
    assert found.holds, (true, found)
    assert not other.holds, (false, other)
