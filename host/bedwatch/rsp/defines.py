"""The labels of synthesize's masks, and the result of compute_dual_band_metrics."""

from dataclasses import dataclass
from enum import IntEnum


class RspSegment(IntEnum):
    background = 0
    inhale = 1
    exhale = 2


class RspFiducial(IntEnum):
    inhale_peak = 1
    exhale_trough = 2


@dataclass
class RspDualMetrics:
    """rc is the ribcage, ab the abdomen, and vt the two together. What the signals do not show is NaN."""

    rc_rr: float = 0  # this and the next two: breaths a minute
    ab_rr: float = 0
    vt_rr: float = 0
    phase: float = 0  # degrees, from 0 (together) to 180 (paradoxical)
    lbi: float = 0  # laboured breathing index: the bands' summed motion over the motion of their sum, from 1 to 10
    rc_lead: bool = False  # whether the ribcage moves first
    rc_percent: float = 0  # the ribcage's share of the motion
    qos: float = 0  # from 0 to 1: how much of the two bands' power lies near their common rate
    rc_pk_freq: float = 0  # each spectrum's peak: its bin in Hz, and its height, 0.81 for a sine of amplitude 1
    rc_pk_pwr: float = 0
    ab_pk_freq: float = 0
    ab_pk_pwr: float = 0
    vt_pk_freq: float = 0
    vt_pk_pwr: float = 0
