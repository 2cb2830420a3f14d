"""Dates and times, which a spreadsheet stores as a number of days."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from app.transfer.reading.dates import MONTHS

_CODE = re.compile(r"y+|m+|d+|h+|s+|am/pm|a/p|\[(?:h+|m+|s+)\]", re.IGNORECASE)
# The last byte of a locale's number is its language: 09 is English, and 00 the reader's own.
_OTHER_LANGUAGE = re.compile(r"\[\$[^-]*-(?![0-9a-f]*0?[09]\]|en|x-)", re.IGNORECASE)
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SECONDS = {"h": 3600, "m": 60, "s": 1}


@lru_cache(maxsize=1024)
def is_code(token: str) -> bool:
    return _CODE.fullmatch(token) is not None


def _moment(days: float, is_1904: bool, decimals: int) -> datetime | None:
    # The 1900 system counts a 29 February that never was.
    start = (1904, 1, 1) if is_1904 else (1899, 12, 30 if days >= 60 else 31)
    try:
        moment = datetime(*start, tzinfo=UTC) + timedelta(seconds=round(days * 86400, decimals))
    except OverflowError:
        return None
    return moment.replace(tzinfo=None) if days >= 0 else None


def iso(days: float, is_1904: bool) -> str | None:
    moment = _moment(days, is_1904, 3)
    if moment is None:
        return None
    if days < 1:
        return moment.time().isoformat()
    return moment.date().isoformat() if days.is_integer() else moment.isoformat()


def fill(tokens: list[str], days: float, is_1904: bool) -> list[str] | None:
    """The tokens with their codes filled in. None for no date, or names in another language."""
    codes = {place: token.lower() for place, token in enumerate(tokens) if is_code(token)}
    has_names = any(code.startswith(("mmm", "ddd")) for code in codes.values())
    zeros = [place for place, token in enumerate(tokens) if token == "0"][:3]
    moment = _moment(days, is_1904, len(zeros))
    if moment is None or (has_names and any(map(_OTHER_LANGUAGE.match, tokens))):
        return None
    filled = list(tokens)
    for place, digit in zip(zeros, f"{moment:%f}", strict=False):
        filled[place] = digit
    order = ["", *(code.strip("[]") for code in codes.values()), ""]
    has_halves = "am/pm" in order or "a/p" in order
    for index, (place, code) in enumerate(codes.items()):
        if code.startswith("["):
            elapsed = round(days * 86400) // _SECONDS[code[1]]
            filled[place] = str(elapsed).zfill(len(code) - 2)
        elif code in ("m", "mm") and (order[index][:1] == "h" or order[index + 2][:1] == "s"):
            filled[place] = str(moment.minute).zfill(len(code))
        else:
            filled[place] = _part(code, moment, has_halves)
    return filled


def _part(code: str, moment: datetime, has_halves: bool) -> str:
    letter, length = code[0], len(code)
    if letter == "a":
        return ("AM" if moment.hour < 12 else "PM")[: length // 2]
    if letter == "y":
        return str(moment.year)[-2 if length <= 2 else 0 :]
    if letter in "md" and length > 2:
        name = MONTHS[moment.month - 1].title() if letter == "m" else _DAYS[moment.weekday()]
        return name[:3] if length == 3 else name[0] if code == "mmmmm" else name
    hour = (moment.hour - 1) % 12 + 1 if has_halves else moment.hour
    number = {"m": moment.month, "d": moment.day, "h": hour, "s": moment.second}[letter]
    return str(number).zfill(min(length, 2))
