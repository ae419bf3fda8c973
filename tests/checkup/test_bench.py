import json

import pytest

from bedwatch.checkup import bench
from bedwatch.errors import BedwatchError
from bedwatch.runner import engine

pytestmark = pytest.mark.skipif(not engine.has_micropython(), reason="MicroPython has no build for this computer")


@pytest.mark.parametrize("radar", ["two_band", "x4", "ld6002"])
def test_bench_gives_every_figure_and_finds_that_the_core_allocates_nothing(bedwatch, radar):
    status, out, _ = bedwatch("bench", "--on", "micropython", "--json", "--radar", radar)
    figures = json.loads(out)
    assert (status, figures["alloc_bytes_per_s"]) == (0, 0)
    assert {*bench.BARS, "fft_bytecode_ms", "fft_float_ms"} < figures.keys()
    assert {"radar", "radar.shapa", "radar.heart", "oximeter"} < figures["stages_ms"].keys()


def test_the_stages_of_earlier_releases_are_still_given(bedwatch):
    stages = json.loads(bedwatch("bench", "--on", "micropython", "--json")[1])["stages_ms"]
    means = {name.removeprefix("radar."): times["mean"] for name, times in stages.items()}
    assert {"bands", "breathing", "heart", "heaving", "movement", "presence", "shapa"} < means.keys()
    assert means["breathing"] == pytest.approx(means["breaths"] + means["breathing_rate"] + means["pause"], abs=0.002)
    assert means["presence"] == means["state"] > 0


def test_an_allocation_is_counted(monkeypatch):
    allocating = bench._COUNT_ALLOCATION.replace("monitor.step(samples)", "monitor.step(samples); bytes(500)")
    monkeypatch.setattr(bench, "_COUNT_ALLOCATION", allocating)
    assert bench.on_micropython(print)["alloc_bytes_per_s"] >= 500


def test_no_time_is_given_for_a_wrong_result(monkeypatch):
    source = bench._without_viper().replace("kept + turned", "kept - turned")
    monkeypatch.setattr(bench, "_without_viper", lambda: source)
    with pytest.raises(BedwatchError, match="fft_bytecode_ms gave a wrong result"):
        bench.on_micropython(print)
