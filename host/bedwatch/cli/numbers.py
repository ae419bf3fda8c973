"""Numbers as options."""

import argparse
import math


def positive(text: str, of_what: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of {of_what}, above 0")
