"""Keeping a spreadsheet from running text as a formula, in a way that can be undone."""

import re

_RISKY = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-](\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


def spreadsheet_safe(cell: str) -> str:
    """Prefix an apostrophe to a CSV cell that a spreadsheet would otherwise run as a formula.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("-2.5")
    ("'=1+1", '-2.5')
    """
    return f"'{cell}" if _RISKY.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unguarded(cell: str) -> str:
    """Undo `spreadsheet_safe`."""
    return cell[1:] if cell.startswith("'") and spreadsheet_safe(cell[1:]) == cell else cell
