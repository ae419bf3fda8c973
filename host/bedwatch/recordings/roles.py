"""Which of a file's channels is which of the core's inputs."""

import re
from collections.abc import Mapping, Sequence

from bedwatch.errors import BedwatchError
from bedwatch.frames import FARTHEST_MM
from bedwatch.protocol import RADAR_CHANNELS
from bedwatch_core import block

# Each name in lower case, with only its letters and digits. Never a name that is also used for a rate or a
# saturation ("hr", "pulse", "spo2"): such a trend would be taken for a waveform.
USUAL_NAMES = {
    "resp": "resp respiration respiratory breath breathing respband respirationband radarresp lowband",
    "heart": "heart heartband radarheart cardiac highband",
    "motion": "motion radar displacement phase radarphase uwb bcg scg",
    "total_phase": "totalphase",
    "red": "red ppgred redppg ledred redled rawred redraw plethred",
    "ir": "ir infrared ppgir irppg ledir irled rawir irraw plethir ppginfrared",
    "pleth": "pleth ppg plethysmogram plethysmograph photoplethysmogram pulsewave bvp",
}
# Weaker names, from the best. They count only where a file has none of the above.
_SKETCH_NAME = re.compile(
    r"(?:raw|aun)?(\w+?)(?:led)?(?:value|val|data|signal|sig|sample|reading|buffer|adc|raw|wave|waveform)?"
)
_BELTS = [
    re.compile(rf"(?:resp|respiration|effort|rip)?(?:{place})(?:resp|res|effort|belt|rip|movement)?")
    for place in (
        "chest|thor|tho|thorax|thoracic|ribcage",
        "abd|abdo|abdom|abdomen|abdominal",
        "effort|belt|rip",
        "airflow|flow|nasal|oronasal|nasalflow|nasalpressure|cannula|thermistor",
    )
]
_LEAST_WAVE_HZ = 5.95  # a slower channel beside a faster one is a trend, or a count of activity
ROLES = (*USUAL_NAMES, "i", "q")  # and those two at a range, as i_400mm and q_400mm
RADAR_ROLES = ("total_phase", *RADAR_CHANNELS)  # but for I and Q
# The core takes one radar and one oximeter: of each, the first of these sets that the file has.
_ALTERNATIVES = (
    (("total_phase",), ("resp", "heart"), ("motion",), ("resp",), ("heart",)),
    (("red", "ir"), ("pleth",), ("ir",), ("red",)),
)
_IQ = re.compile(r"([iq])(?:[\s_-]*(\d{1,9}(?:\.\d+)?)[\s_]*mm)?(?:[\s_]*counts)?")
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def split_unit(name: str) -> tuple[str, str]:
    """'Resp (mV)' is ('Resp', 'mV')."""
    match = _UNIT.search(name)
    return (name[: match.start()], match[1].strip()) if match and match.start() else (name, "")


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _ranked_role(name: str) -> tuple[str | None, int]:
    """The lower the rank, the better the name."""
    stem, unit = split_unit(name)
    if re.search(r"bpm|rpm|/ ?min", unit.casefold()):
        return None, 0
    sketch = _SKETCH_NAME.fullmatch(plain(stem))
    for rank, spellings in enumerate(
        ({plain(name), plain(stem).removesuffix("counts")}, {sketch[1] if sketch else ""})
    ):
        for role, names in USUAL_NAMES.items():  # "PPG (red)" is red before it is pleth
            if spellings & set(names.split()) and not (rank and role in ("heart", "motion")):
                return role, rank
    belts = (("resp", rank) for rank, belt in enumerate(_BELTS, 2) if belt.fullmatch(plain(stem)))
    return next(belts, (None, 0))


def usual_role(name: str) -> str | None:
    return _ranked_role(name)[0]


def _candidates(names: Sequence[str], free: Sequence[int], rates_hz: Sequence[float]) -> dict[str, list[int]]:
    """For each role, the channels that have the best rate and name for it."""
    merits: dict[str, dict[int, tuple[bool, int]]] = {}
    for i in free:
        role, rank = _ranked_role(names[i])
        if role:
            merits.setdefault(role, {})[i] = bool(rates_hz) and rates_hz[i] < _LEAST_WAVE_HZ, rank
    best = {role: min(each.values()) for role, each in merits.items()}
    found = {role: [i for i, merit in each.items() if merit == best[role]] for role, each in merits.items()}
    if best.get("red", (False, 0))[0] and "pleth" in best and not best["pleth"][0]:
        del found["red"]
    if "resp" in found and "motion" in found:
        # Beside a breathing trace, a plain "Motion" is a body's activity. "Radar" or "BCG" leaves no such doubt.
        # Nor does the role's own spelling.
        stems = [split_unit(names[i])[0] for i in found["motion"]]
        is_activity = all(plain(stem) == "motion" and stem != "motion" for stem in stems)
        if is_activity or best["motion"][0] > best["resp"][0]:
            del found["motion"]
    if best.get("resp", (False, 0))[1] and ("motion" in found or has_iq(names)):
        del found["resp"]  # a belt beside a radar is its reference
    return found


def iq_role(name: str) -> str | None:
    """'Q 400 mm (V)' is q_400mm."""
    match = _IQ.fullmatch(split_unit(name)[0].strip().casefold())
    return match and (f"{match[1]}_{round(float(match[2]))}mm" if match[2] else match[1])


def has_iq(names: Sequence[str]) -> bool:
    return {role[0] for role in map(iq_role, names) if role} == {"i", "q"}


def distance_mm(role: str) -> int:
    """Of an I or a Q; 0 if it has no range."""
    return int(role[2:-2] or 0)


def listing(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:40])) + (", ..." if len(names) > 40 else "") or "none"


def find(names: Sequence[str], wanted: str) -> int:
    """The channel with this name, in any letter case and with or without its unit; or else with this number, from 1."""
    for spell in (str, str.casefold, plain, lambda name: plain(split_unit(name)[0])):
        found = [i for i, name in enumerate(names) if spell(name) == spell(wanted.strip())]
        if len(found) > 1:
            raise BedwatchError(f"{len(found)} channels are called {wanted!r}: rename all but one")
        if found:
            return found[0]
    if re.fullmatch(r"\d{1,9}", wanted.strip()) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise BedwatchError(f"no channel is called {wanted!r}; its channels are {listing(names)}")


def _iq(names: Sequence[str], named: Mapping[str, int], chosen: Mapping[str, str]) -> dict[str, int]:
    """I then Q for each range, from the nearest."""
    if any(not name and role in ("i", "q") for role, name in chosen.items()):
        return {}
    found = {role: [i] for role, i in named.items() if iq_role(role)}
    bare_is_named = bool(found.keys() & {"i", "q"})
    for i, name in enumerate(names):
        if (role := iq_role(name)) and role not in chosen and i not in named.values():
            found.setdefault(role, []).append(i)
    bare = {role: found.pop(role) for role in "iq" if role in found}
    if bare_is_named or (len(bare) == 2 and not found):  # an I alone is an ECG's lead
        found = bare
    for role, (first, *others) in found.items():
        if others:
            rivals = listing([names[i] for i in (first, *others)])
            raise BedwatchError(f"each of {rivals} could be {role}: choose with --channel {role}=NAME")
        if (partner := ("q" if role[0] == "i" else "i") + role[1:]) not in found:
            raise BedwatchError(
                f"{names[first]!r} has no {partner[0].upper()} beside it: name one with --channel {partner}=NAME"
            )
        if distance_mm(role) > FARTHEST_MM:
            raise BedwatchError(f"{names[first]!r} is beyond {FARTHEST_MM} mm, which is the limit")
    if len(found) > 2 * block.MOST_RANGES:
        raise BedwatchError(
            f"it has I and Q at {len(found) // 2} ranges, and the limit is {block.MOST_RANGES}: keep those near the bed"
        )
    return {role: found[role][0] for role in sorted(found, key=lambda role: (distance_mm(role), role))}


def assign(names: Sequence[str], chosen: Mapping[str, str], rates_hz: Sequence[float] = ()) -> dict[str, int]:
    """The channel for each role that the core will use. An empty name in `chosen` leaves that role out."""
    if unknown := [role for role in chosen if role not in ROLES and iq_role(role) != role]:
        raise BedwatchError(f"{unknown[0]!r} is not a role; the roles are {', '.join(ROLES)}")
    named = {role: find(names, name) for role, name in chosen.items() if name}
    if len(set(named.values())) < len(named):
        raise BedwatchError("one channel is given two roles")
    free = [i for i, name in enumerate(names) if usual_role(name) not in chosen and i not in named.values()]
    candidates = _candidates(names, free, rates_hz) | {role: [i] for role, i in named.items()}

    assigned = {}
    iq_is_named = any(map(iq_role, named))
    if iq_is_named and (others := [role for role in RADAR_ROLES if role in named]):
        raise BedwatchError(f"{others[0]} cannot be used together with I and Q: choose one kind")
    for sets in _ALTERNATIVES[iq_is_named:]:
        required = {role for roles in sets for role in roles if role in named}
        usable = [roles for roles in sets if required <= set(roles) <= set(candidates)]
        if required and not usable:
            raise BedwatchError(f"{' and '.join(sorted(required))} cannot be used together: choose one kind")
        for role in usable[0] if usable else ():
            found = [i for i in candidates[role] if plain(names[i]) == role] or candidates[role]
            if len(found) > 1:
                rivals = listing([names[i] for i in found])
                raise BedwatchError(f"each of {rivals} could be {role}: choose with --channel {role}=NAME")
            assigned[role] = found[0]
    return assigned if assigned.keys() & set(RADAR_ROLES) else _iq(names, named, chosen) | assigned
