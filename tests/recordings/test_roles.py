import pytest

from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("RESP", "resp"),
        ("Resp (mV)", "resp"),
        ("PLETH,", "pleth"),
        ("PPG (red)", "red"),
        ("IR_counts", "ir"),
        ("Radar Phase", "motion"),
        ("HR", None),
        ("Pulse", None),
        ("SpO2", None),
        ("heart (bpm)", None),
        ("Resp [1/min]", None),
    ],
)
def test_waveforms_are_known_by_their_usual_names_and_trends_are_not(name, role):
    assert roles.usual_role(name) == role


@pytest.mark.parametrize(
    ("names", "chosen", "expected"),
    [
        ("motion resp heart pleth red ir", {}, {"resp": 1, "heart": 2, "red": 4, "ir": 5}),
        ("resp radar ir pleth", {}, {"motion": 1, "pleth": 3}),
        ("Motion Resp", {}, {"resp": 1}),
        ("motion resp", {}, {"motion": 0}),
        ("Airflow ABDO_RES THOR_RES", {}, {"resp": 2}),
        ("Thorax breathing", {}, {"resp": 1}),
        ("chest i q", {}, {"i": 1, "q": 2}),
        ("redValue irBuffer", {}, {"red": 0, "ir": 1}),
        ("a b", {"pleth": "2"}, {"pleth": 1}),
        ("resp Thorax", {"resp": "THORAX"}, {"resp": 1}),
        ("resp heart motion", {"motion": "motion"}, {"motion": 2}),
        ("red ir", {"red": "ir", "ir": "red"}, {"red": 1, "ir": 0}),
        ("resp pleth", {"pleth": ""}, {"resp": 0}),
        ("ppg pleth", {}, {"pleth": 1}),
    ],
)
def test_the_core_gets_one_radar_and_one_oximeter_and_the_users_choice_comes_first(names, chosen, expected):
    assert roles.assign(names.split(), chosen) == expected


def test_a_channel_that_is_too_slow_gives_way_to_a_faster_one():
    assert roles.assign(["Resp", "Thor", "radar"], {}, [1, 32, 1]) == {"resp": 1}


@pytest.mark.parametrize(
    ("names", "chosen", "message"),
    [
        ("ppg bvp", {}, "each of 'ppg', 'bvp' could be pleth: choose with --channel pleth=NAME"),
        ("a b", {"resp": "c"}, "no channel is called 'c'; its channels are 'a', 'b'"),
        ("a a", {"resp": "a"}, "2 channels are called 'a'"),
        ("a b", {"ecg": "a"}, "'ecg' is not a role"),
        ("a b", {"red": "a", "ir": "a"}, "one channel is given two roles"),
        ("a b", {"motion": "a", "resp": "b"}, "motion and resp cannot be used together"),
    ],
)
def test_a_doubtful_choice_is_refused(names, chosen, message):
    with pytest.raises(BedwatchError, match=message):
        roles.assign(names.split(), chosen)
