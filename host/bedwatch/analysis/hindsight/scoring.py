"""All that hindsight finds in one recording."""

from typing import NamedTuple

from bedwatch.analysis import night
from bedwatch.analysis.hindsight import disturbed, fitted_models, heart_rate, heart_swings, movement, sleep
from bedwatch.analysis.hindsight.chest import Chest
from bedwatch.analysis.hindsight.desaturations import Desaturation, desaturations
from bedwatch.analysis.hindsight.disturbed import Minutes
from bedwatch.analysis.hindsight.model import Measures, Model
from bedwatch.analysis.hindsight.pauses import pauses
from bedwatch.analysis.hindsight.series import means
from bedwatch.analysis.night import Span
from bedwatch.analysis.timeline import Mask, Timeline


class Scoring(NamedTuple):
    pauses: list[Span]
    desaturations: list[Desaturation]
    signs: dict[str, Minutes]  # chest, heart and oxygen
    occupied: Mask  # the minutes in which the bed is not known to be empty
    sleep: sleep.Sleep

    @property
    def disturbed(self) -> Minutes:
        return Minutes.by_any(self.signs.values())


class Evidence(NamedTuple):
    """A night before the fitted models have judged it."""

    timeline: Timeline
    pauses: list[Span]
    chest: Minutes
    swings: Measures
    restlessness: Measures

    @classmethod
    def of(cls, timeline: Timeline) -> "Evidence":
        moving, rate_bpm = movement.moving(timeline), heart_rate.tracked(timeline)
        chest = Chest.of(timeline, moving)
        found = pauses(timeline, chest)
        by_chest, swings = disturbed.by_chest(timeline, chest, found), heart_swings.measures(timeline, rate_bpm)
        return cls(timeline, found, by_chest, swings, sleep.measures(timeline, moving, rate_bpm))

    def judged(self, apnoea: Model, awake: Model) -> Scoring:
        spo2_pct, occupied = self.timeline["spo2_pct"], means(night.vacant(self.timeline), 60) < 0.5
        dips = desaturations(spo2_pct)
        signs = {
            "chest": self.chest,
            "heart": Minutes(apnoea.says(self.swings), self.swings.known),
            "oxygen": disturbed.by_oxygen(spo2_pct, dips, occupied),
        }
        slept = sleep.totalled(self.timeline, self.restlessness.known, awake.says(self.restlessness))
        return Scoring(self.pauses, dips, signs, occupied, slept)


def score(timeline: Timeline) -> Scoring:
    return Evidence.of(timeline).judged(fitted_models.APNOEA, fitted_models.AWAKE)
