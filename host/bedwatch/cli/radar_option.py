"""The option of every command that simulates a radar."""

import argparse

from bedwatch_core.settings import RADARS


def add_radar_option(
    parser: argparse.ArgumentParser,
    default: str | None = "two_band",
    fallback: str = "the one that suits --play, or else two_band",
) -> None:
    choices = [name for name in RADARS if name != "none"]
    words = f"the radar to simulate (default: {default or fallback})"
    parser.add_argument("--radar", choices=choices, default=default, help=words)
