"""Finding what a table's notes say that a mark, such as a dash, means."""

import re
from collections.abc import Sequence

from ts1core.tables.files.numbers import DASHES

_ANY_DASH = f"(?:(?:{'|'.join(DASHES)}){{1,2}}|dash(?:es)?|hyphen)"
_ZERO = r"\b(nil|zero|none|negligible|less than|no cases|nichts|null|néant|zéro|cero|nul)\b"
# A meaning is given in a few words, and what follows them is about something else.
_MEANING_LETTERS = 50


def note_on(mark: str, notes: Sequence[str]) -> str:
    """The words on it, as in "- nil", "A dash (–) means zero" or "Nil: -". Empty if none."""
    sign = _ANY_DASH if mark[0] in DASHES else re.escape(mark)
    opening = r"""(?:^|(?<=[.;,:] )|(?:\ba )?[(\["'“‘]|\ba )"""
    first, last = (
        rf"""{opening}{sign}[ )\]"'”’=:]+[^.;,]{{3,90}}""",
        rf"^[^.;]{{3,40}}[:=] ?{sign}$",
    )
    pattern = re.compile(f"{first}|{last}", re.IGNORECASE)
    found = (match[0].strip() for note in notes for match in pattern.finditer(note))
    # A dash also starts an item of a list, and a star a footnote on something else.
    return next((x for x in found if means_zero(x) or re.search(r"\bnot?\b", x)), "")


def means_zero(note: str) -> bool:
    found = re.search(_ZERO, note[:_MEANING_LETTERS], re.IGNORECASE)
    return bool(found and not re.search(r"\bnot\b", note[: found.start()], re.IGNORECASE))
