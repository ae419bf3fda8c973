"""The option of every command that simulates a radar."""

import argparse

from bedwatch_core.settings import RADARS


def add_radar_option(parser: argparse.ArgumentParser, default: str | None = "two_band") -> None:
    choices = [name for name in RADARS if name != "none"]
    fallback = default or "the one that suits --play, or else two_band"
    parser.add_argument(
        "--radar", choices=choices, default=default, help=f"the radar to simulate (default: {fallback})"
    )
