"""Names the code page of text that is not Unicode, when the text leaves little doubt."""

import re

import charset_normalizer

_COMMON = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("koi8_r", "cp866", "mac_roman", "cp850", "gb18030", "big5", "cp932", "euc_jp", "cp949"),
    *("mac_cyrillic", "iso8859_5", "iso8859_2"),
)
_WESTERN_ALPHABETS = (
    "àâçéèêëîïôœùûü",  # French
    "äöüßé",  # German
    "áéíóúüñ",  # Spanish
    "áàâãçéêíóôõú",  # Portuguese
    "àèéìòù",  # Italian
    "åäöæøé",  # Nordic
    "áãäçéëíïñóöúü",  # English, with its borrowed words and names
)
_WESTERN_SIGNS = set("\xa0‘’“”„«»–—…•·€£¥¢§©®™°±×÷½¼¾²µ¿¡ºª´")
# Other code pages, read as Western, give runs of accents, and capitals or signs inside words.
_UNLIKE_WESTERN = re.compile(
    r"[À-ÿ]{4}|[a-z][À-ÖØ-Þ]|[^\W\d][£¥¢§©±÷½¼¾¿¡•„][^\W\d]"
    r"|(?<![A-Za-z])[À-ÿ]{2,}(?!\w)"  # A word of accented letters alone.
    r"|õ(?!e)|iê\b"  # Hungarian ő and Polish ię, which would pass for Portuguese.
)
_ENOUGH_BYTES = 100


def guess_code_page(sample: bytes) -> tuple[str | None, list[str]]:
    """The code page, or None when it is uncertain; and the likeliest ones, to suggest."""
    if _reads_as_western(sample):
        return "cp1252", []
    matches = list(charset_normalizer.from_bytes(sample, cp_isolation=list(_COMMON)))
    likeliest = [match.encoding for match in matches[:3]]
    suggested = list(dict.fromkeys([*likeliest, "cp1252", "gb18030"]))
    if not matches or sum(byte > 127 for byte in sample) < _ENOUGH_BYTES:
        return None, suggested
    best, *others = matches
    is_clear = best.chaos < 0.05 and all(
        other.chaos > best.chaos + 0.05 or other.coherence < best.coherence - 0.2
        for other in others
    )
    return (best.encoding if is_clear else None), suggested


def is_damaged_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return sum(not char.isascii() for char in text) - broken >= broken


def _reads_as_western(sample: bytes) -> bool:
    text = sample.decode("cp1252", "replace")
    letters = {char.lower() for char in set(text) - _WESTERN_SIGNS if not char.isascii()}
    if _UNLIKE_WESTERN.search(text):
        return False
    return any(letters <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)
