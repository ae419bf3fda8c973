"""SpO2 and perfusion from the pulsing (AC) and steady (DC) parts of the light."""

from typing import TypedDict

from bedwatch.toolkit import checks, classes

_SPO2_AT_ZERO, _SPO2_SLOPE = 110, 25


class Spo2(TypedDict):
    spo2_pct: float
    ratio: float
    clamped: bool  # the line gave more than 100 %
    status: classes.Spo2Class


class Perfusion(TypedDict):
    perfusion_index_pct: float
    status: classes.PerfusionClass


def _pulsing_share(ac_name: str, ac: float, dc_name: str, dc: float) -> float:
    ac, dc = checks.number(ac_name, ac, low=0), checks.positive(dc_name, dc)
    if ac > dc:
        raise ValueError(f"{ac_name} ({ac:g}) is larger than {dc_name} ({dc:g}): are they swapped?")
    return ac / dc


def spo2_from_ratio(red_ac: float, red_dc: float, ir_ac: float, ir_dc: float) -> Spo2:
    """110 - 25 R, at most 100, where R = (red AC / red DC) / (IR AC / IR DC). The line is calibrated for no probe."""
    red = _pulsing_share("red_ac", checks.positive("red_ac", red_ac), "red_dc", red_dc)
    ratio = red / _pulsing_share("ir_ac", checks.positive("ir_ac", ir_ac), "ir_dc", ir_dc)
    on_line = _SPO2_AT_ZERO - _SPO2_SLOPE * ratio
    if on_line < 0:
        raise ValueError(f"the ratio is {ratio:.3g}, and above {_SPO2_AT_ZERO / _SPO2_SLOPE} SpO2 would be negative")
    pct = min(on_line, 100.0)
    return {"spo2_pct": pct, "ratio": ratio, "clamped": on_line > 100, "status": classes.spo2_class(pct)}


def perfusion_index(ac_component: float, dc_component: float) -> Perfusion:
    """100 AC / DC, where AC is the pulse from trough to peak."""
    pct = 100 * _pulsing_share("ac_component", ac_component, "dc_component", dc_component)
    return {"perfusion_index_pct": pct, "status": classes.perfusion_class(pct)}
