"""Installed fonts for the letters that a figure's own font lacks."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib.artist import Artist
from matplotlib.font_manager import FontEntry, findSystemFonts, fontManager, get_font
from matplotlib.text import Text

# This font has a box for every letter.
_PLACEHOLDERS = "Last Resort"
_UNREADABLE = (OSError, RuntimeError, ValueError)


def add_fallback_fonts(artist: Artist) -> None:
    """Give each text fallback fonts for the letters that its own font lacks."""
    for text in artist.findobj(Text):
        for letter in _lacking(text):
            # A font that was added for an earlier letter may have this one too.
            if letter in _lacking(text) and (family := _family_with(letter, text)):
                text.set_fontfamily([*text.get_fontfamily(), family])


def undrawable(artist: Artist) -> list[str]:
    """Return the texts that have a letter which none of their fonts has."""
    return [text.get_text() for text in artist.findobj(Text) if _lacking(text)]


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """Silence matplotlib's warnings about missing letters, and about fonts that have no bold."""
    log = logging.getLogger("matplotlib.font_manager")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield
    finally:
        log.setLevel(level)


def _lacking(text: Text) -> list[str]:
    letters = [letter for letter in dict.fromkeys(text.get_text()) if not letter.isascii()]
    for family in text.get_fontfamily():
        letters = [letter for letter in letters if not _draws(family, letter, text)]
    return letters


def _family_with(letter: str, text: Text) -> str | None:
    return next((each for each in _candidates(letter) if _draws(each, letter, text)), None)


def _draws(family: str, letter: str, text: Text) -> bool:
    """Whether the face of a family that matplotlib would take for this text has the letter."""
    wanted = text.get_fontproperties().copy()
    wanted.set_family(family)
    with suppress(*_UNREADABLE):
        path = fontManager.findfont(wanted, fallback_to_default=False)
        return bool(get_font(path).get_char_index(ord(letter)))
    return False


@cache
def _candidates(letter: str) -> list[str]:
    families = set()
    for font in _installed():
        with suppress(*_UNREADABLE):
            if font.name not in families and get_font(font.fname).get_char_index(ord(letter)):
                families.add(font.name)
    return sorted(families)


@cache
def _installed() -> list[FontEntry]:
    # matplotlib lists the fonts once, and would never see one that was installed since.
    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(*_UNREADABLE):
            fontManager.addfont(path)
    return [font for font in fontManager.ttflist if not font.name.startswith(_PLACEHOLDERS)]
