"""A sample's mean and interval agree, to the bit, with those of the standard library."""

import math
import statistics

from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import stdtrit

from xfg.logs.results.intervals import Sample, mean_interval

VALUES = st.floats(-1e150, 1e150) | st.floats(0, 1) | st.integers(-1000, 1000)


@settings(max_examples=300)
@given(st.lists(VALUES, min_size=2, max_size=30), st.integers(0, 30))
def test_a_sample_in_parts_has_the_bits_of_the_standard_library(values, cut):
    mean = float(statistics.mean(values))
    half = float(stdtrit(len(values) - 1, 0.975)) * statistics.stdev(values) / math.sqrt(len(values))
    sample = Sample()
    sample.add(values[cut:])
    sample.add(values[:cut])
    assert repr(sample.mean_interval()) == repr((mean, mean - half, mean + half))


def test_fewer_than_two_values_have_no_interval():
    assert mean_interval([]) == (None, None, None)
    assert repr(mean_interval([2])) == "(2, None, None)"
