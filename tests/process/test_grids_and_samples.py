from fractions import Fraction

import pytest

import derive
from derive.errors import InputError
from derive.process import arguments


def test_a_grid_is_a_list_of_exact_times():
    chances = derive.survival(derive.chain(1), "0:1:4")
    assert [float(s) for s in chances] == pytest.approx([1, 3 / 4, 3 / 5, 1 / 2], rel=1e-14)


def test_a_logarithmic_grid_hits_the_decades():
    points = [Fraction(x) for x in arguments.listed("1:1e6:25:log")]
    assert points[::4] == [10**k for k in range(7)]
    assert arguments.listed("1:4:9:log", whole_numbers=True) == ["1", "2", "3", "4"]


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ("0:5", "FIRST:LAST:POINTS"),
        ("0:5:3:ln", "FIRST:LAST:POINTS"),
        ("0:5:0.1", "number of points"),
        ("0:5:1e9", "limit"),
        ("5:0:3", "after its start"),
        ("0:5:3:log", "above 0"),
    ],
)
def test_a_bad_grid_is_refused(grid, cause):
    with pytest.raises(InputError, match=cause):
        arguments.listed(grid)


@pytest.mark.parametrize("sample", ["2", "-0.1", "0.1,0.2", "1=0.1,0.2", "1=1,1=0", "9=1"])
def test_a_bad_sample_is_refused(sample):
    with pytest.raises(InputError):
        arguments.sampled(derive.chain(2), sample)
