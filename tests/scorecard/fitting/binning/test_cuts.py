import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scorecard.fitting.binning.fine import fine_cuts, place, short_numbers

numbers = st.floats(allow_nan=False, allow_infinity=False)
LONG = 300_000


@pytest.mark.parametrize(
    ("low", "high", "short"),
    [(0.2871, 0.3129, 0.3), (-3, 2, 0), (0, 1, 1), (41234, 47011, 45000), (0.3, 0.31, 0.31),
     (-0.0152, -0.0141, -0.015), (99.2, 123.4, 100)],
)  # fmt: skip
def test_a_cut_is_the_number_a_person_would_write(low, high, short):
    assert short_numbers(np.array([low], float), np.array([high], float)) == [short]


@given(numbers, numbers)
def test_a_cut_separates_any_two_values(a, b):
    if a != b:
        low, high = np.sort([[a], [b]], axis=0)
        assert low < short_numbers(low, high) <= high


@pytest.mark.parametrize("rows", [5000, LONG])
@pytest.mark.parametrize("shift", [0, -3, 1e6])
def test_there_are_a_hundred_even_classes_with_short_cuts(rows, shift):
    values = np.random.default_rng(0).lognormal(1, 1, rows) + shift
    cuts = fine_cuts(values, None, 100)
    shares = np.bincount(np.searchsorted(cuts, values, "right")) / rows
    assert len(shares) >= 100
    assert shares.min() > 0 and shares.max() < 0.021
    assert all(round(cut, 3) == cut for cut in cuts)


@pytest.mark.parametrize("rows", [20_000, LONG])
def test_a_common_value_leaves_the_other_classes_to_the_rest(rows):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(rows) < 0.95, 0, rng.lognormal(5, 1, rows))
    assert len(fine_cuts(values, None, 100)) >= 99


@pytest.mark.parametrize("values", [[36, 60], [2017, 2018, 2019], [-1, -0.0, 0, 0.5]])
@pytest.mark.parametrize("copies", [1, LONG])
def test_few_values_each_get_a_class_that_starts_at_the_value(values, copies):
    column = np.tile([*values, np.nan], copies)
    assert fine_cuts(column, None, 100) == sorted(set(values))[1:]


def test_weights_cut_as_repeated_rows_do():
    rng = np.random.default_rng(0)
    values, weight = rng.normal(size=1000), rng.integers(0, 5, 1000)
    assert fine_cuts(values, weight.astype(float), 20) == fine_cuts(values.repeat(weight), None, 20)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_the_lookup_table_places_values_as_a_binary_search_does(scale):
    values = np.random.default_rng(0).normal(size=LONG).round(2) * scale
    cuts = np.unique([*values[:60], 0, np.nextafter(values[0], np.inf)])
    assert (place(values, cuts, np.dtype("u1")) == np.searchsorted(cuts, values, "right")).all()
