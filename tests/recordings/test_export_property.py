"""An export holds what was read, and opens in other libraries, whatever the source's labels, ranges and samples."""

import tempfile
from pathlib import Path

import edfio
import numpy as np
import pyedflib
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from bedwatch.recordings import open_recording
from bedwatch.recordings.export import export
from bedwatch.recordings.recording import Recording
from bedwatch.recordings.source import Annotation, Scale, Signal, Source, quoted

SECONDS = 4
AWKWARD = ["EDF Annotations", "BDF Annotations", "", "x", "x remainder", "hr_bpm", "state", "A very long label indeed"]
LABELS = st.sampled_from(AWKWARD) | st.text(max_size=20)


def signal(name, rate_hz, centre, swing, whole, declared):
    """`declared` is the share of its swing that its header admits to, if it has a header."""
    samples = centre + swing * np.random.default_rng(0).uniform(-1, 1, int(SECONDS * rate_hz))
    samples, scale = samples.round() if whole else samples, None
    if declared:
        step = 1 if whole else (swing or 1) / 1000
        low = round((centre - declared * swing) / step) * step
        samples = low + np.rint((samples - low) / step) * step
        scale = Scale(low, low + max(round(2 * declared * swing / step), 1) * step, step)
    return Signal(name, rate_hz, len(samples), lambda start, stop: samples[start:stop].copy(), "µV", scale)


def signals(names):
    return st.builds(
        signal,
        names,
        st.sampled_from([1, 12.5, 25, 128]),
        st.sampled_from([0, -3.7, 2048, 150_000, -1e6, 3e9, 1e-6]),
        st.sampled_from([0, 1e-7, 0.5, 100, 40_000, 1e7]),
        st.booleans(),
        st.sampled_from([None, 0.01, 0.5, 1, 3]),
    )


@settings(max_examples=80, phases=[Phase.explicit, Phase.generate])
@given(
    first=signals(st.sampled_from(["resp", "ir", "other"])),
    others=st.lists(signals(LABELS.filter(lambda name: name.strip().lower() not in ("ir", "red"))), max_size=3),
    notes=st.lists(st.text(max_size=700), max_size=2),
    suffix=st.sampled_from([".edf", ".bdf"]),
)
@example(
    first=signal("resp", 32, 50, 200, True, 0.25),
    others=[signal(name, 25, 0, 100, True, 1) for name in AWKWARD],
    notes=[""],
    suffix=".edf",
)
def test_an_export_holds_what_was_read_and_opens_elsewhere(first, others, notes, suffix):
    sources = [first, *others]
    source = Source(format="edf", signals=sources, duration_s=SECONDS, annotations=[Annotation(1, 0, n) for n in notes])
    with tempfile.TemporaryDirectory() as folder:
        warnings = export(Recording(Path(folder, "in.edf"), source, {}, None), path := Path(folder, "out" + suffix))
        with pyedflib.EdfReader(str(path)) as file:
            by_pyedflib = {label: file.readSignal(n) for n, label in enumerate(file.getSignalLabels())}
        by_edfio = edfio.read_edf(path, lazy_load_data=False) if suffix == ".edf" else edfio.read_bdf(path)
        ours = open_recording(path)._source.signals
        assert len(ours) >= len(sources)
        for before, after in zip(sources, ours, strict=False):
            wanted, found = before.read(0, before.count), after.read(0, before.count)
            is_warned = any(each.startswith(f"{quoted(before.name)} is rounded") for each in warnings)
            step = max(after.scale.step if is_warned else 0, before.scale.step if before.scale else 0)
            assert found == pytest.approx(wanted, abs=0.51 * step + 1e-12, rel=1e-12), before.name
            for theirs in (by_pyedflib, {each.label: each.data for each in by_edfio.signals}):
                both = theirs[after.name] + theirs.get(after.name + " remainder", 0)
                assert both[: before.count] == pytest.approx(found, abs=1e-3 * after.scale.step, rel=1e-12)
