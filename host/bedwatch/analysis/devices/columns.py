"""What a column of a device's export holds, by its title."""

import re
import unicodedata

UNITS_S = {"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "ns": 1e-9}
UNITS_S |= {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
CLOCK_PARTS = ("year", "month", "day", "hour", "minute", "second")
MEASURES = ("interval", "hr", "spo2", "rr")

_UNIT = "|".join(UNITS_S)
_RATE = r"(?:value|bpm|brpm|rpm|(?:beats|breaths|1)?(?:per)?min(?:ute)?)?"
# Whole titles, so that `PR Reminder`, `HRV` and `SpO2 alarm` are not taken for readings.
_TITLES = {
    "interval": rf"(?:rri?s?|ibis?|ppi?|nni?|(?:inter)?beat(?=int)|(?=int))(?:interval+[se]?)?(?:in)?(?:{_UNIT})?",
    "hr": r"(?:hr|pr|hf|fc|bpm|(?:heart|pulse?)(?:rate)?|beats(?:per)?min(?:ute)?|pouls|pulso|(?:herz|puls)frequenz"
    rf"|frequencecardiaque|frecuenciacardiaca|hartslag){_RATE}",
    "spo2": r"(?:s[pa][o0]2|(?:blood)?(?:o2|oxygen)(?:level|sat|saturation)?|sat|saturation|sauerstoff\w*)"
    r"(?:value|pct|percent)?",
    "rr": rf"(?:rr[pa]?|br|(?:resp|respiration|respiratory|breath|breaths|breathing)(?:rate)?|atemfrequenz){_RATE}",
    "date": r"(?:date|datum|fecha|data)[ymd]*",
    "time": r"(?:phone|local|utc|unix|epoch|elapsed|sample|clock|iso|record|dateand|date)?"
    r"(?:t|ts|time(?:stamp|ofday)?|elapsed|epoch|unix|sincestart|(?:uhr)?zeit(?:stempel)?|heure|temps|hora|tiempo|tijd"
    rf"|seconds|secs?)(?:in)?(?:{_UNIT}|utc|local|iso(?:8601)?|h+m+s+)?",
    **{part: f"{part}s?" for part in CLOCK_PARTS},
}
# Where or how a signal was taken, as opposed to `status`, `quality` or `wave`, which make it another signal.
_QUALIFIER = re.compile(r"type|\d+(?:s|hz)?|[ab]|bb|finger|ear|ox|oxi|oximeter|oximetry|nonin|masimo|ecg|ekg|avg|trend")


def meaning(title: str) -> str | None:
    """`RR` alone is called an interval here; only its values tell it from a respiratory rate."""
    whole = unicodedata.normalize("NFKD", title).lower()
    for text in (whole, re.sub(r"[(\[].*", "", whole)):
        letters = re.sub(r"[^a-z0-9]", "", text)
        if found := next((name for name, pattern in _TITLES.items() if re.fullmatch(pattern, letters)), None):
            return found
    return None


def signal_meaning(label: str) -> str | None:
    """One of MEASURES for a laboratory's name for a signal, as `HeartRate_Type`, `Pulse.1s` or `SaO2 finger`."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*|.*\\", "", label).lower())
    bare = "".join(word for word in words if not _QUALIFIER.fullmatch(word))
    found = (meaning(label), meaning(bare), {"osat": "spo2", "dhr": "hr"}.get(bare))
    return next((kind for kind in found if kind in MEASURES), None)


def stated_unit_s(title: str) -> float | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())
    return UNITS_S.get(words[-1]) if words and ":" not in title else None
