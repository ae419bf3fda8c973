import argparse
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from bedwatch.cli.output import note
from bedwatch.cli.recording_options import add_recording_options, open_from_args
from bedwatch.companions import without_companions
from bedwatch.errors import BedwatchError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXAMPLE = "bedwatch evaluate night.bwlog --plots plots"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a recording; its reference is NAME.truth.csv beside it, or else its own oximeter",
    )
    reference = parser.add_mutually_exclusive_group()
    reference.add_argument(
        "--truth",
        type=Path,
        metavar="CSV",
        help="for one recording: a truth file, or the export of a chest strap or oximeter",
    )
    reference.add_argument("--oximeter", action="store_true", help="use the oximeter even if there is a truth file")
    parser.add_argument(
        "--offset",
        type=_offset,
        default=0,
        metavar="SECONDS",
        help="add this to the reference's times; `auto` finds it from the heart rate",
    )
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="write Bland-Altman and spectrogram PNGs here")
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")
    add_recording_options(parser)


def _offset(text: str) -> float | Literal["auto"]:
    if text == "auto":
        return "auto"
    with suppress(ValueError):
        if math.isfinite(seconds := float(text)):
            return seconds
    raise argparse.ArgumentTypeError(f"{text!r} is neither a number of seconds nor auto")


def run(args: argparse.Namespace) -> int:
    from bedwatch.analysis import evaluation, truth
    from bedwatch.analysis.timeline import Timeline
    from bedwatch.report import evaluation as view

    paths = without_companions(args.files)
    if args.truth and len(paths) > 1:
        args.usage_error("--truth goes with one FILE; for several, put NAME.truth.csv beside each")
    if args.plots:
        args.plots.mkdir(parents=True, exist_ok=True)
    names = [path.name for path in paths]
    each = []
    for number, path in enumerate(paths, 1):
        recording = open_from_args(path, args)
        timeline = Timeline.of(recording)
        reference = evaluation.choose_reference(recording, timeline, args.truth, args.oximeter, args.offset)
        for text in reference.notes:
            note(f"{reference.source}: {text}")
        for kind in reference.unknown_kinds[:5]:
            note(f"{reference.source}: passed over {kind[:40]!a}, which is not one of {', '.join(truth.KINDS)}")
        scored = evaluation.score(path.name if names.count(path.name) == 1 else str(path), timeline, reference)
        if not (scored.readings or scored.empty_s):
            note(f"{path}: {reference.source} gives no rate once the readings have settled")
        each.append(scored)
        if args.plots and (figure := view.spectrogram(timeline, reference)):
            unique = "" if [other.stem for other in paths].count(path.stem) == 1 else f"-{number}"
            _save(figure, args.plots / f"{path.stem}{unique}-spectrogram.png")

    whole = evaluation.pooled(each)
    if not (whole.readings or whole.empty_s or whole.night):
        raise BedwatchError("there is nothing to compare")
    if args.plots:
        for column, figure in view.bland_altman(whole):
            _save(figure, args.plots / f"bland-altman-{column}.png")
    results = [scored.figures() for scored in each]
    if args.json:
        print(json.dumps({"recordings": results, "all": whole.figures()}, indent=1))
    else:
        print("\n\n".join(view.tables(results + [whole.figures()] * (len(each) > 1))))
    return 0


def _save(figure: "Figure", path: Path) -> None:
    from bedwatch.recordings.replacing import replacing

    with replacing(path) as scratch:
        figure.savefig(scratch, format="png", dpi=130)
