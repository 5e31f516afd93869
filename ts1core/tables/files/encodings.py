"""Detecting a text file's encoding."""

import codecs
import re

# UTF-32's marks come first, because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WESTERN, _CENTRAL, _TURKISH, _BALTIC = "cp1252", "cp1250", "cp1254", "cp1257"
_OTHERS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950")
# A few accents fit any Latin code page. The right one spells them all in a single language.
# Ties go to the first, so the commonest pages lead.
_ALPHABETS = [
    *((_WESTERN, letters) for letters in ("äöüßé", "àâçéèêëîïôùûüœ", "áéíñóúü", "áâãàçéêíóôõú")),
    *((_WESTERN, letters) for letters in ("åäöæøéü", "àèéìòù")),
    *((_CENTRAL, letters) for letters in ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž")),
    *((_CENTRAL, letters) for letters in ("áéíóöőúüű", "ăâîşţ", "čćđšž")),
    (_TURKISH, "çğıİöşüâî"),
    (_WESTERN, "áðéíóúýþæö"),
    *((_BALTIC, letters) for letters in ("ąčęėįšųūž", "āčēģīķļņšūž")),
]


def marked_encoding(data: bytes) -> tuple[bytes, str | None]:
    """The byte-order mark that the file starts with, if any, and its encoding."""
    return next((each for each in _MARKS if data.startswith(each[0])), (b"", None))


def guess_encoding(data: bytes) -> tuple[str, list[str]]:
    """The encoding, and a notice if it is in doubt."""
    head = data[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) // 3:
            return name, []
    # One stray byte does not make a UTF-8 file anything else.
    text = data.decode("utf-8", "ignore")
    valid = len(text.encode())
    if valid == len(data) or valid - len(text) > 2 * (len(data) - valid):
        return "utf-8", []
    sample = b"\n".join(re.findall(rb"(?m)^.*[\x80-\xff].*$", data[:2_000_000])[:200]) or data
    name = _other_script(sample) or _latin(sample)
    example = re.search(r"\w*[^\x00-\x7f]\w*", sample.decode(name, "replace"))
    shown = f" It gives {example[0][:30]!r}; if that is wrong, set the encoding." if example else ""
    return name, [
        f"The file does not say its encoding, so {name} is a guess.{shown} A text output keeps "
        "the original bytes."
    ]


def _other_script(sample: bytes) -> str | None:
    """In Latin text, accented letters stand among plain ones, and seldom side by side."""
    from charset_normalizer import from_bytes

    high = len(re.findall(rb"[\x80-\xff]", sample))
    if 2 * len(re.findall(rb"(?<=[A-Za-z]{2})[\x80-\xff]|[\x80-\xff](?=[a-z]{2})", sample)) >= high:
        return None
    matches = from_bytes(sample, cp_isolation=[_WESTERN, *_OTHERS])
    if any(_WESTERN in each.could_be_from_charset and each.chaos < 0.1 for each in matches):
        return None
    best = matches.best()
    return best.encoding if best and best.encoding != _WESTERN else None


def _latin(sample: bytes) -> str:
    def misfits(page: str, letters: str) -> int:
        text = sample.decode(page, "replace")
        foreign = [each for each in re.findall(r"[^\x00-\x7f]", text) if each.isalpha()]
        # A symbol may stand beside a word, as in m³ or °C, but hardly within one.
        within = re.findall(r"(?<=[^\W\d])[^\x00-\x7f’–—\xa0](?=[^\W\d])|\ufffd", text)
        count = sum(each not in letters + letters.upper() + "µºª" for each in foreign)
        return count + 2 * sum(not each.isalpha() for each in within)

    page, letters = min(_ALPHABETS, key=lambda alphabet: misfits(*alphabet))
    # A list of names may mix western languages, so another page must fit clearly better.
    western = misfits(_WESTERN, "".join(letters for _, letters in _ALPHABETS[:6]))
    return _WESTERN if western == 0 and misfits(page, letters) > 0 else page
