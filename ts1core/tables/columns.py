"""Which columns hold measurements."""

import re

import numpy as np

from ts1core.arrays import Array

_MOST_PLACES = 8
_LABEL_WORDS = {
    *("id", "ids", "identifier", "index", "key", "code", "sku", "isbn", "ean", "phone", "tel"),
    *("zip", "zipcode", "postcode", "postal", "plz", "fips", "date", "timestamp", "year", "#"),
}


def label_reason(name: str, values: Array) -> str | None:
    """Why a column of numbers names things instead of measuring them, if it does."""
    known = values[~np.isnan(values)]
    if known.size == 0 or (known != np.round(known)).any():
        return None
    words = re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    # "Population per year" and "price index" are measurements.
    named = bool(words) and (words[-1] in _LABEL_WORDS or words[0] in ("id", "zip", "date"))
    if named and (len(words) == 1 or words[-1] not in ("year", "index")):
        return "its name marks an identifier or a date"
    if known.size == values.size >= 8 and (np.diff(known) == 1).all():
        return "it counts the rows"
    year, month, day = known // 10_000, known // 100 % 100, known % 100
    if (
        (year >= 1900) & (year <= 2100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    ).all():
        return "it holds dates"
    return None


def decimal_places(values: Array) -> int | None:
    """The places to which nearly all of these were rounded, or None if they were not."""
    values = values[:: 1 + values.size // 5000]
    if (values == np.round(values)).all():
        return 0
    # Single precision leaves a larger error than parsing does.
    slack = 2e-7 if (values == values.astype(np.float32)).all() else 1e-13
    for places in range(1, _MOST_PLACES + 1):
        shifted = np.abs(values) * 10.0**places
        if slack * np.median(shifted) > 0.01:
            break
        rounded = np.abs(shifted - np.round(shifted)) <= slack * shifted
        if rounded.mean() >= 0.98 and rounded[values != 0].mean() >= 0.9:
            return places
    return None
