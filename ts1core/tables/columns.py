"""Which columns hold measurements."""

import re

import numpy as np

from ts1core.arrays import Array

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
