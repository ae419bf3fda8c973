"""From a radar's range profile to whether to move it or to set `range_m`, in words and as a picture. No I/O."""

import math
from collections.abc import Iterator, Sequence

from bedwatch.analysis.range_profile import RangeProfile
from bedwatch.presentation.finding import Finding
from bedwatch_core.radar import strength

Gate = Sequence[float] | None  # the setting range_m

_REACH_M = 0.4  # either side of a sleeper: room to turn over
_EDGE_M = 0.1
_SEPARABLE_M = 0.35  # two bodies any closer leave no room for a limit between them
_RIVAL = 0.5  # of the sleeper's breathing: real rooms give reflections that are weaker than this
_BAR = 16
POINT = "point the radar at the chest, from 0.5 to 1 m"


def advice(seen: RangeProfile, gate: Gate, command: str = "flash") -> Iterator[Finding]:
    """`command` is the one whose --set gives this radar its range_m."""
    for finding in _advice(seen, gate):
        yield finding._replace(text=finding.text.replace("`--set ", f"`bedwatch {command} --set "))


def _advice(seen: RangeProfile, gate: Gate) -> Iterator[Finding]:
    first_m, last_m = seen.distances_m[[0, -1]]
    inside = [body_m for body_m in seen.bodies_m if _is_inside(body_m, gate)]
    if not last_m:
        yield from _without_ranges(seen)
    elif seen.followed_m is None:
        text = f"range_m leaves out all of the radar's ranges, {first_m:.2f} to {last_m:.2f} m"
        yield Finding("FIX", "aim", f"{text}: `--set range_m=` clears it")
    elif inside:
        followed_m = seen.followed_m
        sleeper_m = min(inside, key=lambda body_m: abs(body_m - followed_m))
        yield from [*_company(seen, sleeper_m, gate), *_edges(seen, sleeper_m, gate)] or [
            Finding("ok", "aim", f"a sleeper at {sleeper_m:.2f} m")
        ]
        yield from _machines(seen, sleeper_m, gate)
    elif seen.bodies_m:
        choices = "; ".join(f"if the sleeper is at {each:.2f} m, {_command(seen, each)}" for each in seen.bodies_m)
        yield Finding("FIX", "aim", f"someone breathes outside range_m, and nobody inside it: {choices}")
    else:
        text = f"nobody breathes from {first_m:.2f} to {last_m:.2f} m: if someone is in the bed, {POINT}"
        yield Finding("note", "aim", text)
        yield from _machines(seen, None, gate)


def bars(seen: RangeProfile) -> Iterator[tuple[float, float, float, float]]:
    """Each range's distance; and its echo, movement and breathing, from 0 to 1. The last two share a scale."""
    most_echo, most_motion = max(seen.echo.max(), 1), max(seen.movement.max(), seen.breathing.max(), 1)
    for distance_m, echo, movement, breathing in zip(*seen[:4], strict=True):
        yield distance_m, echo / most_echo, movement / most_motion, breathing / most_motion


def picture(seen: RangeProfile, gate: Gate) -> Iterator[str]:
    """A line for each range."""
    yield f"{'range':>6}  {'echo':{_BAR}}  movement: # at a chest's pace, - other"
    for distance_m, echo, movement, breathing in bars(seen):
        clutter = "=" * round(_BAR * echo)
        moving = ("#" * round(2 * _BAR * breathing)).ljust(round(2 * _BAR * movement), "-")
        yield f"{distance_m:4.2f} m  {clutter:{_BAR}}  {moving:{2 * _BAR}}  {remark(seen, gate, distance_m)}".rstrip()


def remark(seen: RangeProfile, gate: Gate, distance_m: float) -> str:
    marks = {
        "body": distance_m in seen.bodies_m,
        "machine?": distance_m in seen.machines_m,
        "followed": distance_m == seen.followed_m and seen.strength != strength.SILENT,
        "outside range_m": not _is_inside(distance_m, gate),
    }
    return ", ".join(mark for mark, holds in marks.items() if holds)


def _without_ranges(seen: RangeProfile) -> Iterator[Finding]:
    if seen.bodies_m:
        yield Finding("ok", "aim", "something moves as a chest does; this radar cannot tell whose it is")
    elif seen.machines_m:
        text = f"something moves, but not clearly as a chest does: keep fans and curtains out of view, and {POINT}"
        yield Finding("note", "aim", text)
    else:
        yield Finding("note", "aim", f"nothing moves: if someone is in the bed, {POINT}")


def _company(seen: RangeProfile, sleeper_m: float, gate: Gate) -> Iterator[Finding]:
    for other_m in seen.bodies_m:
        if other_m == sleeper_m:
            continue
        text = f"a body at {sleeper_m:.2f} m is followed, and there is another at {other_m:.2f} m"
        if _breathing_at(seen, other_m) < _RIVAL * _breathing_at(seen, sleeper_m):
            if _is_inside(other_m, gate):
                text = f"a sleeper at {sleeper_m:.2f} m, and a fainter movement at {other_m:.2f} m"
                yield Finding("note", "aim", f"{text}, perhaps a pet or a reflection: {_command(seen, sleeper_m)}")
        elif abs(other_m - sleeper_m) < _SEPARABLE_M:
            action = "move the radar to the sleeper's side of the bed, so that their distances differ by 0.5 m"
            yield Finding("FIX", "aim", f"{text}, too close to keep apart: {action}")
        elif _is_inside(other_m, gate):
            choices = f"{_command(seen, sleeper_m)}, or if the sleeper is the other, {_command(seen, other_m)}"
            yield Finding("FIX", "aim", f"{text}, whose rates would be shown when the first has left: {choices}")
        else:
            yield Finding("ok", "aim", f"{text}, which range_m leaves out")


def _edges(seen: RangeProfile, sleeper_m: float, gate: Gate) -> Iterator[Finding]:
    first_m, last_m = seen.distances_m[[0, -1]]
    text = f"the sleeper, at {sleeper_m:.2f} m, could turn over and leave"
    if min(sleeper_m - first_m, last_m - sleeper_m) < _EDGE_M:
        way = "further away" if sleeper_m - first_m < _EDGE_M else "closer"
        yield Finding("FIX", "aim", f"{text} the radar's {first_m:.2f} to {last_m:.2f} m: move the radar 0.3 m {way}")
    elif gate and min(sleeper_m - gate[0], gate[1] - sleeper_m) < _EDGE_M:
        yield Finding("FIX", "aim", f"{text} range_m: {_command(seen, sleeper_m)}")


def _machines(seen: RangeProfile, sleeper_m: float | None, gate: Gate) -> Iterator[Finding]:
    for machine_m in seen.machines_m:
        if _is_inside(machine_m, gate):
            text = f"something at {machine_m:.2f} m moves, but not clearly as a chest does: if it is a fan or a pet,"
            separable = sleeper_m is not None and abs(machine_m - sleeper_m) >= _SEPARABLE_M
            alternative = f", or {_command(seen, sleeper_m)}" if sleeper_m and separable else ""
            yield Finding("note", "aim", f"{text} move it out of the radar's view{alternative}")


def _command(seen: RangeProfile, sleeper_m: float) -> str:
    """Sets limits round this sleeper that stop halfway to anything else that moves."""
    machines_m = [each for each in seen.machines_m if abs(each - sleeper_m) >= _SEPARABLE_M]
    halfways_m = [(sleeper_m + other_m) / 2 for other_m in (*seen.bodies_m, *machines_m)]
    near_m = max([0, sleeper_m - _REACH_M, *(each for each in halfways_m if each < sleeper_m)])
    far_m = min([sleeper_m + _REACH_M, *(each for each in halfways_m if each > sleeper_m)])
    return f"`--set range_m={math.ceil(20 * near_m) / 20:g},{math.floor(20 * far_m) / 20:g}`"


def _breathing_at(seen: RangeProfile, distance_m: float) -> float:
    return float(seen.breathing[seen.distances_m == distance_m][0])


def _is_inside(distance_m: float, gate: Gate) -> bool:
    return not gate or gate[0] <= distance_m <= gate[1]
