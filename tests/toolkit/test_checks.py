"""Whatever a toolkit function is given, it answers, says "no result", or raises a ValueError of its own."""

import dataclasses
import inspect
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch import rsp, signal

pytestmark = pytest.mark.filterwarnings("error")

WAVE = np.sin(np.arange(600) * 2 * np.pi / 40)
INTERVALS = np.random.default_rng(0).integers(500, 1000, 64)
GOOD_CALLS = {
    signal.heart_rate_from_rr: [INTERVALS],
    signal.classify_rhythm: [INTERVALS],
    signal.hrv_metrics: [INTERVALS],
    signal.detect_af: [INTERVALS],
    signal.spo2_from_ratio: [10, 1000, 20, 1000],
    signal.perfusion_index: [20, 1000],
    signal.detect_peaks: [WAVE, 0.5, 10],
    signal.moving_average: [WAVE],
    signal.detect_anomaly: [WAVE, 0.5, 1],
    signal.respiratory_rate: [WAVE, 10],
    rsp.clean: [WAVE, 0.05, 3, 10],
    rsp.find_peaks: [WAVE, 10],
    rsp.filter_peaks: [INTERVALS.cumsum()],
    rsp.compute_rr_intervals: [INTERVALS.cumsum()],
    rsp.filter_rr_intervals: [INTERVALS],
    rsp.compute_respiratory_rate: [WAVE, 10],
    rsp.compute_respiratory_rate_from_fft: [WAVE, 10],
    rsp.compute_respiratory_rate_from_peaks: [WAVE, 10],
    rsp.compute_dual_band_metrics: [WAVE, np.roll(WAVE, 3), 10],
    rsp.synthesize: [600, 10],
}
TAKE_SERIES = [function for function, arguments in GOOD_CALLS.items() if np.ndim(arguments[0])]
TAKE_NO_PEAKS = (rsp.filter_peaks, rsp.compute_rr_intervals, rsp.filter_rr_intervals)
NAMES = {name for function in GOOD_CALLS for name in inspect.signature(function).parameters} | {"signal", "ratio"}


def with_series(function, series):
    return [series if np.ndim(argument) else argument for argument in GOOD_CALLS[function]]


def numbers_in(result):
    if dataclasses.is_dataclass(result):
        result = vars(result)
    if isinstance(result, dict | list | tuple):
        return [n for part in (result.values() if isinstance(result, dict) else result) for n in numbers_in(part)]
    return [] if isinstance(result, str) else np.ravel(result).tolist()


def assert_sound(function, *arguments, **keywords):
    try:
        result = function(*arguments, **keywords)
    except ValueError as error:
        complaint = str(error)
    else:
        blank = getattr(result, "qos", None) == 0 or (type(result) is tuple and len(result) == 2 and result[1] == 0)
        assert all(math.isfinite(n) or (blank and math.isnan(n)) for n in numbers_in(result))
        return
    assert NAMES & set(complaint.replace("[", " ").split()), complaint


def test_every_function_is_tried():
    public = {getattr(module, name) for module in (signal, rsp) for name in module.__all__ if name.islower()}
    assert public == set(GOOD_CALLS)


@pytest.mark.parametrize("function", TAKE_SERIES)
def test_lists_tuples_and_arrays_give_one_result_and_stay_as_they_were(function):
    series = GOOD_CALLS[function][0].copy()
    expected = numbers_in(function(*with_series(function, series)))
    assert np.array_equal(series, GOOD_CALLS[function][0])
    series.flags.writeable = False
    for same in (series, series.tolist(), tuple(series), np.repeat(series, 2)[::2]):
        assert numbers_in(function(*with_series(function, same))) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("function", TAKE_SERIES)
@pytest.mark.parametrize("wrong", [math.nan, math.inf, -math.inf, 1e308, None, np.ma.masked], ids=str)
def test_a_missing_or_infinite_value_is_named(function, wrong):
    series = GOOD_CALLS[function][0]
    series = np.ma.array(series) if wrong is np.ma.masked else series.tolist()
    series[9] = wrong
    with pytest.raises(ValueError, match=r"\[9\] is"):
        function(*with_series(function, series))


@pytest.mark.parametrize("function", [function for function in TAKE_SERIES if function not in TAKE_NO_PEAKS])
def test_an_empty_series_is_too_short(function):
    with pytest.raises(ValueError, match="too short"):
        function(*with_series(function, []))


@pytest.mark.parametrize("function", TAKE_SERIES)
@pytest.mark.parametrize("wrong", [None, 800, "800", ["800"] * 99, [1j] * 99, [[1, 2], [3]], np.ones((99, 2)), {1: 2}])
def test_what_is_no_series_of_numbers_is_refused(function, wrong):
    with pytest.raises(ValueError, match=r"must be|too short"):
        function(*with_series(function, wrong))


@st.composite
def odd_series(draw):
    count = draw(st.sampled_from([0, 1, 2, 3, 7, 8, 9, 22, 64, 65, 300]))
    at = np.arange(count)
    shapes = [0 * at, at, at % 2, at == count // 2, at > count // 2, np.sin(at / draw(st.floats(0.3, 30)))]
    shapes.append(np.random.default_rng(draw(st.integers(0, 9))).normal(size=count))
    size = draw(st.sampled_from([1, -1, 300, 5e-324, 1e-160, 1e-99, 1e-12, 1e19, 1e97]))
    return draw(st.sampled_from(shapes)) * float(size) + draw(st.sampled_from([0, 0, 0.1, 800, -1e15]))


@pytest.mark.parametrize("function", TAKE_SERIES)
@given(series=odd_series() | st.lists(st.floats() | st.integers(), max_size=70))
def test_any_series_gets_a_sound_answer(function, series):
    assert_sound(function, *with_series(function, series))


@pytest.mark.parametrize("function", GOOD_CALLS)
def test_any_option_gets_a_sound_answer(function):
    good = inspect.signature(function).bind(*GOOD_CALLS[function]).arguments
    odd = [0, -1, 1, 2.5, 16, 1e-300, 1e-99, 1e-5, 1e5, 1e99, 10**400, math.nan, math.inf, None, "5", [1, 2], 1j]
    for name in inspect.signature(function).parameters.keys() - {"kwargs"}:
        for value in odd:
            assert_sound(function, **{**good, name: value})
