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

    common = {
        "availability_topic": f"{topic}/availability",
        "origin": {"name": "bedwatch", "sw_version": __version__},
        "device": {
            "identifiers": [f"bedwatch-{bed_id}"],
            "name": name,
            "model": "bedwatch (not a medical device)",
            "sw_version": str(board.get("firmware")),
        },
    }
    return {
        f"homeassistant/sensor/bedwatch-{bed_id}/{key}/config": sensor
        | common
        | {"unique_id": f"bedwatch-{bed_id}-{key}"}
        for key, sensor in sensors.items()
    }


def _from(topic: str, key: str) -> dict[str, Any]:
    return {"state_topic": topic, "value_template": f"{{{{ value_json.{key} }}}}"}
