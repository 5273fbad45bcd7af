"""Eqs. 13 and 15, intervals and handovers, on numbers small enough to do by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ftantn_helpers import streams
from ftantn_helpers.metrics import handovers, jain_index, mean_interval, objective


def test_jain_index():
    assert jain_index([[1, 2, 3, 0], [5, 5, 5, 5], [9, 0, 0, 0], [0, 0, 0, 0]]) == pytest.approx(
        [36 / 56, 1, 1 / 4, 0]
    )
    assert jain_index([1, 2, 3, 0], n_users=3) == pytest.approx(36 / 42)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(1e-3, 1e9) | st.just(0.0), min_size=1).filter(any), st.floats(1e-6, 1e6))
def test_jain_index_is_bounded_and_has_no_unit(rates, unit):
    assert 1 / len(rates) - 1e-12 <= jain_index(rates) <= 1
    assert jain_index(np.multiply(rates, unit)) == pytest.approx(jain_index(rates))


def test_objective():
    assert objective(9.88, 0.42, 0.5) == pytest.approx(5.15)
    assert objective(10, 0.4, 0.25, rate_unit_gbps=50) == pytest.approx(0.35)


def test_interval_is_students():
    samples = [9.1, 9.6, 9.2, 9.9]
    mean, half = mean_interval([*samples, np.nan])
    assert (mean - half, mean + half) == pytest.approx(
        tuple(stats.ttest_1samp(samples, 0).confidence_interval())
    )
    assert np.isnan(mean_interval([3.0])[1])


def test_handovers_need_service_on_both_sides():
    server = np.array([[1, 2, -1, 4], [1, 3, 5, -1], [2, 4, 5, 4]])
    np.testing.assert_array_equal(handovers(server), [np.nan, 1, 2])


def test_streams_are_keyed_and_uniform():
    keys = streams.step_keys(0, 0, "a", 5)
    assert list(streams.step_keys(0, 0, "a", 3)) == list(keys[:3])
    others = [streams.step_keys(*key, 5) for key in ((1, 0, "a"), (0, 1, "a"), (0, 0, "b"))]
    assert len(np.unique([keys, *others])) == 20
    assert stats.kstest([streams.uniform(keys[0], i) for i in range(3000)], "uniform").pvalue > 0.01
    assert stats.kstest([streams.normal(keys[0], 2 * i) for i in range(3000)], "norm").pvalue > 0.01
