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


def discovery(
    bed_id: str, name: str, board: dict[str, Any], reading_topic: str, availability_topic: str
) -> dict[str, dict[str, Any]]:
    """Each topic with its message."""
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

    common = {
        "state_topic": reading_topic,
        "availability_topic": availability_topic,
        "expire_after": _EXPIRY_S,
        "origin": {"name": "bedwatch", "sw_version": __version__},
        "device": {
            "identifiers": [f"bedwatch-{bed_id}"],
            "name": name,
            "model": "bedwatch (not a medical device)",
            "sw_version": str(board.get("firmware")),
        },
    }
    return {
        f"homeassistant/sensor/bedwatch-{bed_id}/{column}/config": {
            **sensor,
            **common,
            "unique_id": f"bedwatch-{bed_id}-{column}",
            # A JSON null renders as "None", which means unknown. An empty string would leave the old value standing.
            "value_template": f"{{{{ value_json.{column} }}}}",
        }
        for column, sensor in sensors.items()
    }
