import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import checked_core
import finger
from bedwatch.protocol import Block
from bedwatch_core import block, buffers, stages
from bedwatch_core.oximeter import chain as oximeter
from finger import blocks, column, is_blank, run, steady

FULL = block.OXIMETER_FULL_SCALE
FAULT = slice(15 * 50, 25 * 50)


def checked():
    return checked_core.load("oximeter.chain").Oximeter()


def assert_blank_with_reason_and_recovery(readings, probe, after_s=0):
    assert readings[14].probe == "ok"
    assert {each.probe for each in readings[15 + after_s : 25]} == {probe}
    assert all(is_blank(each) for each in readings if each.probe != "ok")
    assert {each.probe for each in readings[36:]} == {"ok"}
    assert np.nanmax(abs(column(readings, "spo2_pct") - 97.5)) < 0.5


@pytest.mark.parametrize(("pi_pct", "probe"), [(18, "ok"), (35, "motion"), (100, "motion")])
def test_a_pulse_larger_than_any_fingers_gives_no_value(pi_pct, probe):
    last = run(blocks(steady(20, pi_pct=pi_pct)))[-1]
    assert (last.probe, is_blank(last)) == (probe, probe != "ok")


def noisy(*levels):
    return levels + np.random.default_rng(0).normal(0, 4, (500, 2))


@pytest.mark.parametrize(
    ("probe", "after_s", "spoil"),
    [
        ("no_finger", 0, lambda _: noisy(1900, 15_000)),
        ("no_finger", 0, lambda _: 0),
        ("no_finger", 0, lambda _: noisy(9000, 15_000)),
        ("clipped", 0, lambda pairs: pairs * (1, 2.2)),
        ("clipped", 0, lambda _: FULL),
        ("stuck", 0, lambda pairs: pairs * (1, 0) + (0, 120_000)),
        ("no_pulse", 3, lambda pairs: noisy(*pairs[0])),
        ("motion", 0, lambda pairs: pairs * (1 + 0.05 * finger.sway(10, 0.4, 4))[:, None]),
    ],
)
def test_spoilt_light_gives_its_reason_and_no_value_and_recovers(probe, after_s, spoil):
    counts = steady(40)
    counts[FAULT] = spoil(counts[FAULT])
    assert_blank_with_reason_and_recovery(run(blocks(counts)), probe, after_s)


@pytest.mark.parametrize(
    ("probe", "spoil"),
    [
        ("clipped", lambda pairs: pairs * (2.77, 1)),
        ("stuck", lambda pairs: pairs * (0, 1)),
        ("stuck", lambda pairs: pairs[:, [1, 1]]),
    ],
)
def test_spoilt_red_gives_its_reason_and_the_pulse_alone_and_recovers(probe, spoil):
    counts = steady(40)
    counts[FAULT] = spoil(counts[FAULT])
    readings = run(blocks(counts), core=checked())
    assert {(each.probe, each.ratio, each.spo2_pct) for each in readings[15:25]} == {(probe, None, None)}
    assert readings[24].pulse_bpm == pytest.approx(70, abs=1)
    assert {each.probe for each in readings[36:]} == {"ok"}
    assert np.nanmax(abs(column(readings, "spo2_pct") - 97.5)) < 0.5


@pytest.mark.parametrize(
    ("probe", "change"),
    [
        ("absent", {"channels": block.RESP}),
        ("offline", {"flags": block.OXIMETER_OFFLINE | block.OXIMETER_GAP, "oximeter": b""}),
        ("gap", {"flags": block.OXIMETER_GAP}),
        ("gap", {"oximeter": b""}),
        ("ambient_light", {"flags": block.OXIMETER_AMBIENT}),
        ("starting", {"flags": block.OXIMETER_ADJUSTING}),
        ("wrong_rate", {"oximeter_millihertz": 13_000}),
        ("wrong_rate", {"oximeter_millihertz": 0}),
    ],
)
def test_what_the_driver_reports_gives_its_reason_and_no_value_and_recovers(probe, change):
    seconds = [each._replace(**change) if 15 <= each.second < 25 else each for each in blocks(steady(40))]
    assert_blank_with_reason_and_recovery(run(seconds), probe)


@pytest.mark.parametrize("true_hz", [25, 40, 60, 90])
def test_samples_that_do_not_come_at_the_stated_rate_give_no_value(true_hz):
    counts = finger.light(finger.blood(finger.beats(70, 30), 30, true_hz))
    readings = run(each._replace(oximeter_millihertz=50_000) for each in blocks(counts, true_hz))
    assert all(map(is_blank, readings))
    assert {each.probe for each in readings[5:]} == {"wrong_rate"}


def test_a_late_poll_costs_nothing():
    seconds = blocks(steady(30))
    both = seconds[15].oximeter + seconds[16].oximeter
    seconds[15:17] = seconds[15]._replace(oximeter=both[: 8 * 18]), seconds[16]._replace(oximeter=both[8 * 18 :])
    assert column(run(seconds), "pulse_bpm")[8:] == pytest.approx(70, abs=1)


@pytest.mark.parametrize("flag", [block.OXIMETER_GAP, block.OXIMETER_ADJUSTING])
def test_no_reading_spans_a_gap_or_a_change_of_led_current(flag):
    seconds = blocks(np.vstack([steady(15, 60, ratio=0.65), steady(15, 90, ratio=0.45) * (1.5, 0.7)]))
    seconds[15] = seconds[15]._replace(flags=flag)
    after = [each for each in run(seconds)[15:] if not is_blank(each)]
    assert len(after) >= 7
    assert column(after, "pulse_bpm") == pytest.approx(90, abs=1)
    assert column(after, "ratio") == pytest.approx(0.45, abs=0.01)


def test_a_pleth_gives_pulse_and_hrv_but_no_spo2():
    found = run(blocks(finger.pleth(finger.blood(finger.beats(90, 50), 50)), channels=block.PLETH))[-1]
    assert (found.probe, found.rhythm, found.spo2_pct, found.ratio, found.pi_pct) == ("ok", "regular", None, None, None)
    assert found.pulse_bpm == pytest.approx(90, abs=1)


def _extremes():
    rng, n = np.random.default_rng(0), np.arange(1000)
    for period in (2, 14, 50, 120):
        for rising in (n % period < period / 2, n % period / period, 1 - n % period / period):
            yield np.column_stack([rising, rising])
            yield np.column_stack([1 - rising, rising])
            yield np.column_stack([rising, 0.5 + rising / 500])
    yield rng.random((1000, 2))
    yield rng.integers(0, 2, (1000, 2))
    yield np.ones((1000, 2))


@pytest.mark.parametrize(
    ("channels", "low", "high"), [(block.PLETH, 0, FULL), (block.RED_IR, (4097, 4096), (259_998, 259_999))]
)
def test_full_scale_flat_and_random_input_stays_within_32_bits(channels, low, high):
    for fractions in _extremes():
        seconds = blocks(low + np.subtract(high, low) * fractions[:600], channels=channels)
        assert run(seconds, core=checked()) == run(seconds)


@pytest.mark.parametrize(("bpm", "hz", "spread"), [(28, 45, 0.08), (220, 55, 0.01), (80, 50, 0.2)])
def test_a_huge_pulse_and_the_largest_curve_stay_within_32_bits(bpm, hz, spread):
    seconds = round(80 * 60 / bpm)
    wave = finger.blood(finger.beats(bpm, seconds, spread), seconds, hz)
    ratio = np.interp(np.arange(len(wave)), [8 * hz, len(wave)], [0.8, 3.9])
    beyond_any_finger = blocks(2 * finger.light(wave, ratio, 40), hz)
    assert run(beyond_any_finger, core=checked()) == run(beyond_any_finger)
    readings = run(blocks(2 * finger.light(wave, ratio, 22), hz), [1_000_000] * 3, checked())
    assert readings[-1].ratio > 2.5
    assert readings[-1].rhythm


@given(
    st.lists(
        st.tuples(
            st.integers(0, block.OXIMETER_CAPACITY) | st.integers(40, 60),
            st.integers(-(2**30), 2**30 - 1) | st.integers(45_000, 55_000),
            st.sampled_from([0, 0, 0, 0, 2, 4, 8, 16]),
        ),
        max_size=12,
    ),
    st.sampled_from([block.RED_IR, block.PLETH]),
)
def test_any_count_and_any_stated_rate_stay_in_bounds(headers, channels):
    pairs = steady(2).astype("<i4")
    seconds = [Block(0, channels, flags, b"", pairs[:count].tobytes(), rate) for count, rate, flags in headers]
    assert run(seconds, core=checked()) == run(seconds)


def test_the_largest_block_is_searched_in_bounds():
    pairs, edges = steady(20).astype("<i4"), np.cumsum([0] + [50, 11, 96, 43] * 5)
    seconds = [Block(n, block.RED_IR, oximeter=part.tobytes()) for n, part in enumerate(np.split(pairs, edges[1:-1]))]
    assert run(seconds, core=checked())[-1].pulse_bpm == pytest.approx(70, abs=1)


def test_reset_leaves_no_trace_and_scratch_space_none_either():
    used, fresh = oximeter.Oximeter(), oximeter.Oximeter()
    run(blocks(steady(75, 110, ratio=2.0, pi_pct=5)), core=used)
    used.reset()
    for second in blocks(steady(70, 75, ratio=0.8)):
        buffers.SCRATCH[:] = type(buffers.SCRATCH)("i", [12345] * len(buffers.SCRATCH))
        assert run([second], core=used) == run([second], core=fresh)
        assert stages.of_oximeter(used) == stages.of_oximeter(fresh)


def test_no_attribute_is_made_after_the_start_since_that_allocates_on_a_board():
    core = oximeter.Oximeter()
    parts = core, core.beats, core.beats.upstrokes, core.measures, core._verdict, core._saturation, core._variability
    before = [set(vars(part)) for part in parts]
    assert run(blocks(steady(70)), core=core)[-1].rhythm
    assert [set(vars(part)) for part in parts] == before
