"""Home Assistant's MQTT discovery: one retained message a sensor (home-assistant.io/integrations/sensor.mqtt)."""

from typing import Any

from bedwatch.protocol import setting
from bedwatch_core import __version__

_EXPIRY_S = 10  # with no reading for this long, a sensor becomes unavailable

# column: (name, unit, decimal places shown, Material Design icon)
_NUMBERS = {
    "hr_bpm": ("Heart rate", "bpm", 0, "heart-pulse"),
    "rr_bpm": ("Breathing rate", "breaths/min", 1, "lungs"),
    "spo2_pct": ("SpO2", "%", 0, "water-percent"),
    "pulse_bpm": ("Pulse", "bpm", 0, "pulse"),
    "pi_pct": ("Perfusion index", "%", 1, "waves"),
    "rmssd_ms": ("HRV RMSSD", "ms", 0, "heart-flash"),
    "sdnn_ms": ("HRV SDNN", "ms", 0, "heart-flash"),
    "distance_m": ("Distance", "m", 2, "signal-distance-variant"),
}
# column: (name, icon). These have no list of options, which a newer firmware's word would break.
_WORDS = {
    "state": ("State", "bed"),
    "rhythm": ("Pulse rhythm hint", "sine-wave"),
    "pulse_note": ("Pulse note", "alert-circle-outline"),
    "radar": ("Radar", "radar"),
    "probe": ("Finger probe", "gesture-tap"),
}
# key of the night's message: (name, what else Home Assistant needs)
_NIGHT: dict[str, tuple[str, dict[str, Any]]] = {
    "summary": ("Last night", {"icon": "mdi:weather-night"}),
    "bedtime": ("Bedtime", {"device_class": "timestamp"}),
    "rising": ("Rising", {"device_class": "timestamp"}),
    "asleep_h": ("Time asleep (estimated)", {"device_class": "duration", "unit_of_measurement": "h"}),
    "hr_bpm": ("Heart rate last night", {"unit_of_measurement": "bpm", "icon": "mdi:heart-pulse"}),
    "rr_bpm": ("Breathing rate last night", {"unit_of_measurement": "breaths/min", "icon": "mdi:lungs"}),
    "disturbed_pct": ("Disturbed breathing (a hint)", {"unit_of_measurement": "%", "icon": "mdi:lungs"}),
    "spo2_pct": ("SpO2 last night", {"unit_of_measurement": "%", "icon": "mdi:water-percent"}),
}
_OCCUPIED = "{{ {'still': 'ON', 'moving': 'ON', 'pause': 'ON', 'empty': 'OFF'}.get(value_json.state, 'None') }}"
_DIAGNOSTIC = ("radar", "probe")
_RADARS_WITH_RANGES = ("x4", "xm125")


def discovery(bed_id: str, name: str, board: dict[str, Any], topic: str) -> dict[str, dict[str, Any]]:
    """Each topic with its message. `topic` is the bed's."""
    calibrated = setting(board, "spo2_curve")
    sensors: dict[str, dict[str, Any]] = {}
    for column, (title, unit, places, icon) in _NUMBERS.items():
        sensors[column] = {
            "name": f"{title} (uncalibrated)" if column == "spo2_pct" and not calibrated else title,
            "icon": f"mdi:{icon}",
            "unit_of_measurement": unit,
            "suggested_display_precision": places,
            "state_class": "measurement",
        }
    for column, (title, icon) in _WORDS.items():
        sensors[column] = {"name": title, "icon": f"mdi:{icon}"}
    for column in _DIAGNOSTIC:
        sensors[column]["entity_category"] = "diagnostic"
    sensors["distance_m"]["device_class"] = "distance"
    if setting(board, "radar") not in _RADARS_WITH_RANGES:
        del sensors["distance_m"]

    # A JSON null renders as "None", which means unknown. An empty string would leave the old value standing.
    for column, sensor in sensors.items():
        sensor |= _from(f"{topic}/reading", column) | {"expire_after": _EXPIRY_S}
    diagnostic = {"entity_category": "diagnostic", "icon": "mdi:harddisk"}
    sensors["disk"] = {"name": "Disk", **diagnostic, **_from(f"{topic}/log", "state")}
    sensors["room_days"] = {"name": "Room for logs", **diagnostic, **_from(f"{topic}/log", "room_days")}
    sensors["room_days"] |= {"device_class": "duration", "unit_of_measurement": "d"}

    sensors["occupied"] = {"name": "In bed", "device_class": "occupancy", "expire_after": _EXPIRY_S}
    sensors["occupied"] |= {"state_topic": f"{topic}/reading", "value_template": _OCCUPIED}
    for sensor in sensors.values():
        sensor["availability_topic"] = f"{topic}/availability"
    for key, (title, more) in _NIGHT.items():  # these hold while the bed is offline
        caution = " (uncalibrated)" * (key == "spo2_pct" and not calibrated)
        sensors[f"night_{key}"] = {"name": title + caution, **more, **_from(f"{topic}/night", key)}

    common = {
        "origin": {"name": "bedwatch", "sw_version": __version__},
        "device": {
            "identifiers": [f"bedwatch-{bed_id}"],
            "name": name,
            "model": "bedwatch (not a medical device)",
            "sw_version": str(board.get("firmware")),
        },
    }
    messages = {}
    for key, sensor in sensors.items():
        kind, own = "binary_sensor" if key == "occupied" else "sensor", {"unique_id": f"bedwatch-{bed_id}-{key}"}
        messages[f"homeassistant/{kind}/bedwatch-{bed_id}/{key}/config"] = sensor | common | own
    return messages


def _from(topic: str, key: str) -> dict[str, Any]:
    return {"state_topic": topic, "value_template": f"{{{{ value_json.{key} }}}}"}
