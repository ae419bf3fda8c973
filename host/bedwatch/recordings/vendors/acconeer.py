"""The HDF5 files that Acconeer's Exploration Tool saves from an A121, through h5py."""

import contextlib
import json
import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.frames import channel_names
from bedwatch.recordings.frame_store import COUNTS, LONGEST_STEP, FrameStore
from bedwatch.recordings.source import CHUNK_SAMPLES, Samples, Source, check_duration, check_jump, check_rate
from bedwatch.recordings.vendors import ranges

SIGNATURE = b"\x89HDF\r\n\x1a\n"

_READ_POINTS = 1 << 20  # the sensor's own frame holds 4095 at most
_MOST_CHUNK_BYTES = 1 << 26


def _member(group: Any, path: str) -> Any:
    """HDF5 has three ways to point into other files, and a recording from a stranger must open none."""
    import h5py

    for name in path.split("/"):
        link = group.get(name, getlink=True)
        if link is None:
            raise BedwatchError(f"it is HDF5, but no whole recording of an Acconeer A121: it has no {name!r}")
        group = group[name] if isinstance(link, h5py.HardLink) else None
        if group is None or (isinstance(group, h5py.Dataset) and (group.is_virtual or group.external)):
            raise BedwatchError(f"its {name!r} is a link to data elsewhere, which bedwatch does not follow")
    if isinstance(group, h5py.Dataset) and math.prod(group.chunks or ()) * group.dtype.itemsize > _MOST_CHUNK_BYTES:
        raise BedwatchError(
            f"its {path!r} is stored in pieces of over {_MOST_CHUNK_BYTES >> 20} MB, which is the limit"
        )
    return group


def _text(group: Any, path: str) -> str:
    if (dataset := _member(group, path)).shape != ():
        raise ValueError(f"{path} is not one text")
    return str(dataset.asstr()[()])


def _first(group: Any, stem: str, what: str, warnings: list[str]) -> Any:
    if (count := sum(name.startswith(stem) for name in group)) > 1:
        warnings.append(f"it has {count} {what}, and only the first was read")
    return _member(group, stem + "0")


def _points(config: dict[str, Any], step_m: float, sweep_length: int) -> dict[int, int]:
    """The place in a sweep of each distance in mm, from the nearest.

    Subsweeps differ in gain and pulse length, so where they overlap only the one that begins nearer is taken.
    """
    subsweeps, at = [], 0
    for each in config["subsweeps"]:
        if each.get("enable_tx", True) and not each.get("enable_loopback"):
            subsweeps.append((each["start_point"], at, each["num_points"], each["step_length"]))
        at += each["num_points"]
    if at != sweep_length:
        raise ValueError(f"its configuration has {at} points and its sweeps {sweep_length}")
    points, farthest_mm = {}, -1
    for start, at, count, step in sorted(subsweeps):
        for k in range(count):
            if (mm := round(1000 * step_m * (start + k * step))) > farthest_mm:
                points[mm], farthest_mm = at + k, mm
    return points


def _rate_hz(ticks: Any, tick_hz: float) -> float:
    """Between the frames that follow one another: the configured rate may be unset, or beyond the link."""
    usual = None
    count = length = 0
    for at in range(0, len(ticks) - 1, CHUNK_SAMPLES):
        steps = np.diff(ticks[at : at + CHUNK_SAMPLES + 1].astype(np.int64))
        if len(bad := np.flatnonzero(steps < 0)) or not steps.any():
            raise BedwatchError(f"its clock goes back or stops at frame {at + (bad[0] if len(bad) else 0) + 2}")
        check_jump(steps.max() / tick_hz, f"frame {at + steps.argmax() + 2}")
        usual = usual or np.median(steps[steps > 0])
        unbroken = steps[steps < LONGEST_STEP * usual]
        count, length = count + len(unbroken), length + int(unbroken.sum())
    return round(tick_hz * max(count / length, (len(ticks) - 1) / (int(ticks[-1]) - int(ticks[0]))), 4)


def _batches(frames: Any, ticks: Any, tick_hz: float, kept: list[int]) -> Iterator[tuple[Samples, Samples]]:
    step = min(_READ_POINTS // math.prod(frames.shape[1:]), CHUNK_SAMPLES // len(kept))
    for at in range(0, len(frames), step):
        sweeps = frames[at : at + step][:, :, kept]
        means = np.stack([sweeps["real"].mean(axis=1), sweeps["imag"].mean(axis=1)], axis=-1)
        yield (ticks[at : at + step] - ticks[0]) / tick_hz, np.rint(means).reshape(len(sweeps), -1)


def _start(file: Any) -> datetime | None:
    with contextlib.suppress(BedwatchError, ValueError):
        return datetime.fromisoformat(_text(file, "timestamp"))
    return None


def _source(file: Any, range_m: Sequence[float] | None) -> Source:
    warnings: list[str] = []
    tick_hz = float(json.loads(_text(file, "server_info"))["ticks_per_second"])
    if "sessions" in list(file):
        session = _first(_member(file, "sessions"), "session_", "sessions", warnings)
    else:  # from an older tool
        session = _member(file, "session")
    entry = _first(_first(session, "group_", "groups of sensors", warnings), "entry_", "sensors", warnings)
    config = next(iter(json.loads(_text(session, "session_config"))["groups"][0].values()))
    frames, ticks, saturated = (_member(entry, f"result/{name}") for name in ("frame", "tick", "data_saturated"))
    if len(frames) < 2:
        raise BedwatchError("it holds no frames" if not len(frames) else "it holds only one frame")
    if frames.ndim != 3 or not 0 < math.prod(frames.shape[1:]) <= _READ_POINTS or frames.dtype["real"] != np.int16:
        raise ValueError(f"its frames are {frames.shape[1:]} of {frames.dtype}")
    if not ticks.shape == saturated.shape == frames.shape[:1]:
        raise ValueError(f"it has {len(frames)} frames, {len(ticks)} times and {len(saturated)} flags")

    points = _points(config, json.loads(_text(entry, "metadata"))["base_step_length_m"], frames.shape[2])
    distances_mm = list(points)
    distances_mm = [distances_mm[i] for i in ranges.choose(distances_mm, range_m, warnings)]
    check_rate(rate_hz := _rate_hz(ticks, tick_hz), "its frame rate")
    store = FrameStore(_batches(frames, ticks, tick_hz, [points[mm] for mm in distances_mm]), rate_hz, np.int16)
    check_duration(duration_s := (places := store.read_all()) / rate_hz)
    if count := sum(int(saturated[at : at + CHUNK_SAMPLES].sum()) for at in range(0, len(frames), CHUNK_SAMPLES)):
        warnings.append(f"the receiver was saturated in {count} of {len(frames)} frames: record with a lower gain")
    signals = store.signals(channel_names(tuple(distances_mm)), places, "counts", COUNTS)
    return Source(format="acconeer", signals=signals, duration_s=duration_s, start=_start(file), warnings=warnings)


def read(path: Path, range_m: Sequence[float] | None) -> Source:
    import h5py  # here, since it takes a while to load

    with path.open("rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                return _source(file, range_m)
        except BedwatchError:
            raise
        except Exception as error:  # h5py has no exception of its own for a bad file
            raise BedwatchError(f"the Acconeer recording is damaged or cut off ({error})") from None
