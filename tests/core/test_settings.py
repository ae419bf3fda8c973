import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch_core import health, settings
from bedwatch_core.viper import words

VERSION_1 = (Path(__file__).parents[1] / "data" / "settings" / "version-1.json").read_bytes()
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["sda", "x"]), inner),
)


@pytest.mark.parametrize(
    "stored", [VERSION_1, b"\xef\xbb\xbf" + VERSION_1.replace(b"\n", b"\r\n")], ids=["", "Notepad"]
)
def test_a_version_1_file_is_read(stored):
    assert settings.parse(stored) == {
        "range_m": None,
        "version": 1,
        "bed": "Zoë's room",
        "radar": "single",
        "oximeter": "afe4490",
        "swap_red_ir": True,
        "spo2_curve": [112_690, -34_660, 1596],
        "pins": {"motion": 28, "adc_ready": 21},
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": True}, "version must be 1 for this release, not true"),
        (
            {"oxymeter": "none"},
            "name must be one of bed, oximeter, pins, radar, range_m, spo2_curve, swap_red_ir, version",
        ),
        ({"bed": "two\nlines"}, "bed must be one line"),
        ({"bed": "\x1b[2J"}, "bed must be one line"),
        ({"bed": "x" * 65}, "up to 64 characters"),
        ({"swap_red_ir": 1}, "true or false, not 1"),
        ({"spo2_curve": [110.0, -25, 0]}, "three whole numbers"),
        ({"spo2_curve": [1_000_001, 0, 0]}, "within +-1000000"),
        ({"pins": {"sdo": 1}}, "a pin's role must be one of resp, "),
        ({"pins": {"sda": -1}}, "pins.sda must be a whole number from 0 to 63, not -1"),
    ],
)
def test_a_bad_setting_is_named_with_what_it_should_be(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        settings.check({"version": 1} | change)


@given(st.sampled_from(sorted(settings.check({"version": 1}))), JSON)
def test_any_value_is_kept_or_refused_by_name(key, value):
    try:
        outcome = settings.parse(json.dumps({"version": 1, key: value}).encode())[key]
    except ValueError as error:
        outcome = value if re.search(f"{key}|pin's role|longer than", str(error)) else error
    assert outcome is value or outcome == value


def test_a_health_counter_stops_at_the_largest_small_int():
    counters = words(health.WORDS)
    for _ in range(3):
        health.count(counters, health.RADAR_LOST, 2**29)
    assert counters[health.RADAR_LOST] == 2**30 - 1
