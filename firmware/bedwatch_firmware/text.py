"""A reading as one line for a serial terminal."""

from bedwatch_core import health, reading
from bedwatch_core.viper import ptr16, ptr32

# A word for each code. One string takes far less heap than a tuple of them.
STATES = "starting,empty,moving,still,pause,unclear"
RADAR_REASONS = "ok,absent,gap,flat,railed,offline"
PROBE_REASONS = (
    "ok,absent,starting,no finger,clipped,stuck,gap,motion,no pulse,low oxygen or swapped,offline,ambient light,"
    "wrong rate,not a pulse,noisy,inverted"
)
PULSE_NOTES = "uneven,weak beats,missed beats"


def line(second: int, fields: ptr16, counters: ptr32, problems: "list[str]") -> str:
    parts = [f"bedwatch {second} s"]
    if fields[reading.RADAR] == reading.RADAR_OK:
        rates = f"heart {_number(fields[reading.HR], 10)}/min, breathing {_number(fields[reading.RR], 10)}/min"
        distance = (
            "" if fields[reading.DISTANCE] == reading.ABSENT else f" at {_number(fields[reading.DISTANCE], 100)} m"
        )
        parts.append(f"{STATES.split(',')[fields[reading.STATE]]}{distance}, {rates}")
    else:
        parts.append("radar " + RADAR_REASONS.split(",")[fields[reading.RADAR]])
    if fields[reading.PROBE] == reading.PROBE_OK:
        note = fields[reading.SPO2_NOTE]
        caveat = " uncalibrated" if note != reading.ABSENT and note & reading.SPO2_UNCALIBRATED else ""
        text = f"SpO2 {_number(fields[reading.SPO2], 10)} %{caveat}, PI {_number(fields[reading.PI], 100)} %"
    else:
        text = "probe " + PROBE_REASONS.split(",")[fields[reading.PROBE]]
    if fields[reading.PROBE] == reading.PROBE_OK or fields[reading.PULSE] != reading.ABSENT:
        text += f", pulse {_number(fields[reading.PULSE], 10)}/min"
    if fields[reading.PULSE_NOTE] != reading.ABSENT:
        text += " " + PULSE_NOTES.split(",")[fields[reading.PULSE_NOTE]]
    parts.append(text)
    if counters[health.RADAR_LOST] or counters[health.OXIMETER_LOST]:
        parts.append(f"samples lost: radar {counters[health.RADAR_LOST]}, oximeter {counters[health.OXIMETER_LOST]}")
    return " | ".join(parts + [problem for problem in problems if problem])


def _number(field: int, scale: int) -> str:
    return "--" if field == reading.ABSENT else f"{field // scale}.{str(scale + field % scale)[1:]}"
