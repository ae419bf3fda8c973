"""The charts with lanes. It is apart from charts.py so that only the worker loads what scores a night."""

from typing import Any

from bedwatch.analysis.summary import Summary
from bedwatch.presentation import lanes
from bedwatch.viewer.charts import CHARTS


def layout(summary: Summary) -> list[dict[str, Any]]:
    """As charts.layout() gives the others. They hold what is in their lanes."""
    each = {"sleep": lanes.sleep(summary), "signs": lanes.signs(summary), "state": lanes.bed(summary)}
    is_shown = {
        "sleep": bool(each["sleep"].known),
        "signs": summary.disturbed_pct is not None,
        "state": summary.timeline.has_radar,
    }
    return [
        {"name": chart.name, "title": chart.title, "unit": "", "kind": "lanes", "lanes": list(found.runs)}
        | {"runs": [*found.runs.values(), found.known]}
        for chart in CHARTS
        if is_shown.get(chart.name) and (found := each[chart.name])
    ]
