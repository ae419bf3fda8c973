"""What to do about a radar on USB that its driver cannot use. The driver's own advice is about wires."""

_STEPS = "docs/usb-radars.md has the steps"
_FIRMWARE = {
    "xm125": f"put Acconeer's exploration server on it, which only Waveshare's board comes with ({_STEPS})",
    "x4": f"update its firmware: to XEP on an X4M03, or to 1.6.6 or later on an X4M200 ({_STEPS})",
    "ld6002": f"check that it is an LD6002, and not an LD6002B or C, which measure no breathing ({_STEPS})",
}
_REPLUG = "unplug it for a moment"
_PORT = "check that --port and --radar name it"

# By the start of the driver's finding.
_REMEDIES = {
    "nothing is heard": f"{_REPLUG}, and {_PORT}; of a board's two ports, try the other. If it is new, {{firmware}}",
    "it talks, but runs the wrong firmware": "{firmware}",
    "its firmware refuses": "{firmware}",
    "it is in safe mode": f"{_REPLUG}. If that does not help, {{firmware}}",
    "its bytes make no sense": f"{_PORT}. If they do, {{firmware}}",
    "it sends no phases": "it needs someone within 1.5 m. If someone is there, {firmware}",
    "its frames are damaged": "try another cable, and no hub. A computer that is too busy can cause this too",
    "its receiver is saturated": "move it away from what is nearest",
}


def explain(radar: str, cause: str) -> str:
    finding = cause.partition(":")[0]
    remedy = next((text for start, text in _REMEDIES.items() if finding.startswith(start)), _REPLUG)
    return f"the radar is offline ({finding}): {remedy.format(firmware=_FIRMWARE[radar])}"
