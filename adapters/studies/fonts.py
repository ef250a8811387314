"""Finds installed fonts for the characters that the usual one lacks."""

from collections.abc import Iterator
from contextlib import suppress

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font


def families_for(text: str) -> tuple[list[str], set[str]]:
    """The font families to draw `text` with, the usual ones first, and the characters that none of them has."""
    families = list(rcParams["font.family"])
    missing = {character for character in text if character.isprintable()}
    for family in families:
        missing -= _drawn_by(family, missing)
    for family in _installed() if missing else ():
        if drawn := _drawn_by(family, missing):
            families.append(family)
            missing -= drawn
        if not missing:
            break
    return families, missing


def _drawn_by(family: str, characters: set[str]) -> set[str]:
    try:
        font = get_font(findfont(FontProperties(family=[family])))
    except (OSError, RuntimeError):
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}


def _installed() -> Iterator[str]:
    # Matplotlib lists the fonts once, so it does not know of one that was installed since.
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    names = {font.name for font in fontManager.ttflist if font.style == "normal" and font.weight in (400, 500)}
    # "Last Resort" has a box for every character, and the "cm" fonts of TeX have symbols in the places of letters.
    usable = (name for name in names if not name.replace(" ", "").startswith(("LastResort", ".", "cm")))
    yield from sorted(usable, key=lambda name: ("Sans" not in name, name))
