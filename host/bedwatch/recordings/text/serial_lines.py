"""What a serial monitor adds to a line, and how sketches label their values."""

import re
from collections import Counter
from collections.abc import Sequence

from bedwatch.recordings import roles
from bedwatch.recordings.text.table_layout import IsHeader

_TIME = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: ?[AP]M)?(?:Z|[+-]\d\d:\d\d)?"
_MARKED = re.compile(
    rf"\s*(?:\[(?:[A-Za-z]{{3}} [A-Za-z]{{3}} +\d+ )?({_TIME})(?: \d{{4}})?\]:?(?![,;])"
    rf"|({_TIME}) ?(?:-?>|\u2192|: ))\s*"
)
_BARE = re.compile(rf"({_TIME})[ \t]+(?![\s,;|])")
_COLON_FRACTION = re.compile(r"(:\d\d:\d\d):(?=\d)")
_PAIR = re.compile(
    r"(?<![\w.])(?<!\d-)([^\W\d]\w{0,30}(?: [^\W\d]\w{0,30}){0,2}?(?: ?\([^()]{1,12}\))?)"
    r"(?:[\"']?\s*[=:]\s*\"?|\s*\[|\s+)"
    r"([+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?|(?i:nan))(?![\d:x]|\.\d|[A-Za-z]{3})"
)
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_ESP_LOG = re.compile(r"^[EWIDV] \((\d+)\) [\w.-]+: ")


def _plain(line: str) -> str:
    return _ESP_LOG.sub(r"millis=\1 ", _COLOURS.sub("", line))


def stamp_pattern(lines: Sequence[str], last: Sequence[str], is_header: IsHeader) -> re.Pattern[str] | None:
    """Of the time that stands before each line, if there is one. A table's own first column is no such thing."""
    if 2 * sum(bool(_MARKED.match(line)) for line in last) > len(last):
        return _MARKED
    stamped = [line[match.end() :] for line in lines if (match := _BARE.match(line))]
    has_header = any(is_header(re.split(r"[\s,;]+", line.lower())) for line in lines if not _BARE.match(line))
    is_prefix = 2 * len(stamped) > len(lines) and any(re.search(r"[A-Za-z,;]", rest) for rest in stamped)
    return _BARE if is_prefix and not has_header else None


def split_stamp(pattern: re.Pattern[str], line: str) -> tuple[str, str]:
    if not (match := pattern.match(line)):
        return "", line
    return _COLON_FRACTION.sub(r"\1.", match[match.lastindex or 0]).replace("_", " "), line[match.end() :]


def pairs(line: str) -> dict[str, str]:
    """As in red=1, ir=2, or Red:1 IR:2, or R[1] IR[2], or JSON. A line that has a name twice is two run together."""
    found = _PAIR.findall(_plain(line))
    return values if len(values := dict(found)) == len(found) else {}


def labels(last: Sequence[str]) -> list[tuple[str, ...]]:
    """The names on each kind of line that holds samples; none if the values are not labelled."""
    numbered = [_plain(line) for line in last if re.search(r"\d", line)]
    labelled = [line for line in numbered if not re.search(r"\d", _PAIR.sub("", line).lstrip("0123456789"))]
    kinds = Counter(names for line in labelled if (names := tuple(pairs(line))))
    most = max(kinds.values(), default=0)
    if most < 2 or 2 * kinds.total() <= len(numbered):
        return []
    common = [names for names, count in kinds.items() if count > 0.7 * most]
    return [names for names in common if not any(set(other) < set(names) for other in common)]


def titles(names: Sequence[str]) -> list[str]:
    """Less a word that only begins each line, as in DATA red=1. Just before IR, R is red."""
    first, *others = names
    word = first.split()[-1]
    if not roles.usual_role(first) and roles.usual_role(word) not in (None, *map(roles.usual_role, others)):
        first = word
    return [
        "red" if first == "R" and others[:1] == ["IR"] and "red" not in map(roles.usual_role, others) else first,
        *others,
    ]
