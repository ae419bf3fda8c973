"""A bed's name, or other text from a board or a user, made safe for each place that it goes."""

import unicodedata

_LONGEST = 40


def printable(text: str) -> str:
    """One line, with nothing that a terminal would obey or that would reorder its neighbours."""
    return "".join(each if each.isprintable() else " " if each.isspace() else "?" for each in text)


def label(text: str, most: int = _LONGEST) -> str:
    """Letters and digits of any script, joined by hyphens: safe in a file's name and in a spreadsheet's cell."""
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" else " " for each in text)
    return "-".join(kept.split())[:most].rstrip("-")


def ascii_label(text: str) -> str:
    """Only a-z, 0-9 and hyphens, as Home Assistant wants in a topic. It may be empty."""
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return label(unaccented.lower())
