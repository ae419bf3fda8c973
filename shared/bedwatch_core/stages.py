"""The name and buffer of every intermediate result, in the order computed, for `verify` to compare."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .oximeter.chain import Oximeter
    from .radar.chain import Radar


def of_radar(radar: "Radar") -> "tuple[tuple[str, Any], ...]":
    shapa, window, heart = radar.shapa, radar.breaths.window, radar.heart
    stages = (
        ("resp16", radar.bands.resp16),
        ("heart16", radar.bands.heart16),
        ("block_power", shapa.stft.power),
        ("spline", shapa.spectrum.fine),
        ("peak_bins", shapa.maxima.bins),
        ("reference_bins", shapa.reference.bins),
        ("reference_powers", shapa.reference.powers),
        ("breath_velocity", window.ring),
        ("breath_power", window.power),
        ("heart_wave", heart.traces.each[0]),
        ("heart_envelope_5hz", heart.traces.each[1]),
        ("heart_envelope_12hz", heart.traces.each[2]),
        ("heart_lines", heart.lines),
        ("heart_score", heart.track.score),
        ("radar_measures", radar.measures),
    )
    if not (echo := radar.echo):
        return stages
    return (
        ("range_profile", echo.profile.usual),
        ("echo_points", echo.combiner.demodulators[0].points),
        ("echo_steps", echo.steps),
        ("echo_motion", echo.resampler.motion),
    ) + stages


def of_oximeter(oximeter: "Oximeter") -> "tuple[tuple[str, Any], ...]":
    beats = oximeter.beats
    return (
        ("pulse_slopes", beats.upstrokes.tail),
        ("beat_spans", beats.spans_ms),
        ("beat_correlation", beats.correlation),
        ("beat_ratios", beats.ratios),
        ("beat_heights", beats.heights),
        ("pulse_measures", oximeter.measures.values),
    )
