import edfio
import numpy as np
import pytest

from bedwatch.errors import BedwatchError
from bedwatch.frames import Frames
from bedwatch.protocol import Second, Start
from bedwatch.recordings import open_recording, roles
from bedwatch_core import block

RAMP = np.arange(60.0)


@pytest.fixture
def table(saved):
    def save(rate_hz, **columns):
        rows = enumerate(zip(*columns.values(), strict=True))
        lines = (",".join(map(str, [row / rate_hz, *cells])) for row, cells in rows)
        return saved("\n".join([",".join(["time_s", *columns]), *lines]))

    return save


def blocks_of(path, **options):
    return [event.block for event in open_recording(path, **options).events() if isinstance(event, Second)]


def frames_of(path, **options):
    return [Frames.unpack(each.frames) for each in blocks_of(path, **options)]


def echo_of(path, **options):
    return np.concatenate([each.echo for each in frames_of(path, **options)])


@pytest.mark.parametrize(
    ("names", "chosen", "expected"),
    [
        ("Q,I (V),pleth", {}, {"i": 1, "q": 0, "pleth": 2}),
        ("Q_1000MM,i 90 mm,I_1000mm,q_90.2mm,I", {}, {"i_90mm": 1, "q_90mm": 3, "i_1000mm": 2, "q_1000mm": 0}),
        ("I,II,pleth", {}, {"pleth": 2}),
        ("i,q,resp", {}, {"resp": 2}),
        ("i,q,resp", {"resp": ""}, {"i": 0, "q": 1}),
        ("a,b,resp", {"i": "b", "q": "a"}, {"i": 1, "q": 0}),
        ("i_9mm,q_9mm,i_70mm,q_70mm", {"i": "i_70mm", "q": "q_70mm"}, {"i": 2, "q": 3}),
        ("a,q_9mm", {"i_9mm": "a"}, {"i_9mm": 0, "q_9mm": 1}),
        ("i_9mm,q_9mm,pleth", {"i": ""}, {"pleth": 2}),
    ],
)
def test_i_and_q_are_paired_by_range_and_yield_to_another_radar_unless_named(names, chosen, expected):
    assert list(roles.assign(names.split(","), chosen).items()) == list(expected.items())


@pytest.mark.parametrize(
    ("names", "chosen", "message"),
    [
        (["i_9mm", "q_9mm", "i_70mm"], {}, "'i_70mm' has no Q beside it"),
        (["a", "b"], {"q": "a"}, "'a' has no I beside it: name one with --channel i=NAME"),
        (["i_9mm", "I_9mm", "q_9mm"], {}, "each of 'i_9mm', 'I_9mm' could be i_9mm"),
        (["i_70000mm", "q_70000mm"], {}, "beyond 65535 mm"),
        ([f"{part}_{mm}mm" for mm in range(65) for part in "iq"], {}, "65 ranges, and the limit is 64"),
        (["a", "b", "c"], {"i": "a", "q": "b", "resp": "c"}, "resp cannot be used together with I and Q"),
    ],
)
def test_i_and_q_that_make_no_frames_are_refused(names, chosen, message):
    with pytest.raises(BedwatchError, match=message):
        roles.assign(names, chosen)


def test_counts_reach_the_core_untouched_at_their_own_times(table):
    path = table(17.5, q_900mm=RAMP - 32768, i_400mm=RAMP, i_900mm=32767 - RAMP, q_400mm=-RAMP)
    frames = frames_of(path)
    assert [(each.distances_mm, len(each.times_s)) for each in frames] == [((400, 900), n) for n in (18, 17, 18)]
    assert frames[1].times_s == pytest.approx(np.arange(18, 35) / 17.5 - 1, abs=1 / 8192)
    assert np.array_equal(echo_of(path).T, np.array([RAMP - 1j * RAMP, 32767 - RAMP + 1j * (RAMP - 32768)])[:, :53])


def test_an_unsigned_converters_zero_is_its_middle(table):
    assert np.array_equal(echo_of(table(20, i=RAMP + 40000, q=RAMP))[:, 0], RAMP + 7232 + 1j * (RAMP - 32768))


def test_volts_share_one_gain_and_keep_their_zero(table):
    echo = echo_of(table(20, i=2 + 0 * RAMP, q=-RAMP / 1000))[:, 0]
    assert echo == pytest.approx(12288 * (2 - 1j * RAMP / 1000), abs=0.51)


@pytest.mark.parametrize("physical_range", [(-32768, 32767), (-1, 1)])
def test_an_edf_files_counts_are_kept_in_any_unit(tmp_path, physical_range):
    counts = np.random.default_rng(0).integers(-32768, 32768, (2, 40))
    samples = np.interp(counts, (-32768, 32767), physical_range)
    signals = [
        edfio.EdfSignal(each, 20, label=name, physical_range=physical_range)
        for name, each in zip("IQ", samples, strict=True)
    ]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    assert np.array_equal(echo_of(path)[:, 0], counts[0] + 1j * counts[1])


def test_a_missing_sample_is_a_missing_frame_and_a_second_with_none_is_a_gap(table):
    first, second, third = blocks_of(table(20, i=np.where((RAMP == 5) | (RAMP // 20 == 1), np.nan, RAMP), q=RAMP))
    assert Frames.unpack(first.frames).echo[:, 0].imag.tolist() == [n for n in range(20) if n != 5]
    assert [each.flags for each in (first, second, third)] == [0, block.RADAR_GAP, 0]
    assert second.frames == b""


@pytest.mark.parametrize(("ranges", "rate_hz", "kept"), [(1, 80, 80), (1, 500, 80), (64, 40, 40), (64, 50, 40)])
def test_only_more_frames_than_a_block_holds_are_brought_down_and_from_earlier_samples(table, ranges, rate_hz, kept):
    step = np.where(np.arange(2 * rate_hz) < rate_hz, 100, 900)
    path = table(rate_hz, **{f"{part}_{300 + 50 * r}mm": step for r in range(ranges) for part in "iq"})
    before, after = frames_of(path)
    assert before.echo.shape == after.echo.shape == (kept, ranges)
    assert (before.echo == 100 + 100j).all()
    assert (after.echo[0 if kept == rate_hz else 9 :] == 900 + 900j).all()
    assert open_recording(path).warnings == ()


def test_too_slow_a_radar_is_an_error_unless_there_is_something_else_to_read(table):
    with pytest.raises(BedwatchError, match="only 5 frames a second, and need 6"):
        blocks_of(table(5, i=RAMP, q=RAMP))
    path = table(5, i=RAMP, q=RAMP, pleth=RAMP)
    assert blocks_of(path)[0].channels == block.PLETH
    assert "need 6, so they are not used" in open_recording(path).warnings[0]
    with pytest.raises(BedwatchError, match="need 6"):
        open_recording(path, channels={"i": "i"})


def test_i_and_q_at_two_rates_are_refused(tmp_path):
    signals = [edfio.EdfSignal(RAMP, 20, label="i"), edfio.EdfSignal(RAMP[:30], 10, label="q")]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    with pytest.raises(BedwatchError, match="I and Q need one rate"):
        blocks_of(path)


def test_the_user_is_told_why_an_i_is_not_used(table):
    with pytest.raises(BedwatchError, match="A radar needs both I and Q"):
        blocks_of(table(20, i=RAMP))
    assert "give --channel resp=" in open_recording(table(20, i=RAMP, q=RAMP, resp=RAMP)).warnings[0]


def test_a_range_reaches_the_core_if_the_file_has_one_inside_it(table):
    path = table(20, i_400mm=RAMP, q_400mm=RAMP, i_900mm=RAMP, q_900mm=RAMP)
    assert next(open_recording(path, range_m=(0.9, 2)).events()) == Start(range_m=[0.9, 2])
    with pytest.raises(BedwatchError, match=r"none of its ranges is from 0.5 to 0.8 m: it has 2, from 0.4 to 0.9 m"):
        open_recording(path, range_m=(0.5, 0.8))
    without = open_recording(table(20, i=RAMP, q=RAMP), range_m=(0.5, 0.8))
    assert (without.warnings, next(without.events())) == (
        ("it has no ranges, so the range given is not used",),
        Start(),
    )


@pytest.mark.parametrize("range_m", [(2, 1), (1,), (), (-1, 1), (0, np.nan), 1, "near"])
def test_a_range_is_two_rising_distances(table, range_m):
    with pytest.raises(BedwatchError, match=r"must be \(near, far\)"):
        open_recording(table(20, i=RAMP, q=RAMP), range_m=range_m)


def test_a_range_keeps_the_readings_to_the_sleeper_inside_it(reference_data):
    path = reference_data / "rooms" / "uwb-partner.edf"
    for near_m, far_m in ((0.3, 1.05), (1.1, 1.8)):
        distances_m = [each.distance_m for each in open_recording(path, range_m=(near_m, far_m)).readings()]
        assert near_m < np.median([each for each in distances_m if each]) < far_m
