"""The spellings of a date and time. A time without a zone is UTC."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo

from .options import DateOrder, NeedsOption
from .records import BadRow
from .values import Fields, is_nothing, shown

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(MONTHS, 1) for length in (3, 4, len(name))
}
_ZONE_HOURS = {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9}

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[./年-] ?(\d\d?)[./月-] ?(\d\d?)[日.]?")
_TIME = re.compile(
    r"(?:(?<=\d)t|\bat )?(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?"
    rf" ?(?:(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?: utc| \(.*\))?)?"
)
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|\bof\b|(?<=\d)(?:st|nd|rd|th)\b")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


class DateReader:
    """Sees every date of a file first, because one 25/04/2026 settles all the 03/04/2026."""

    def __init__(self, order: DateOrder | None) -> None:
        self._order = order
        self._proven: set[DateOrder] = set()
        self._open_case = ""

    def observe(self, row: int, value: object) -> None:
        if not isinstance(value, str) or value[:4].isdigit():
            return
        if not (found := _YEAR_LAST.search(value[:40])):
            return
        first, second = int(found[1]), int(found[3])
        if not (1 <= min(first, second) <= 12 and max(first, second) <= 31):
            return
        if max(first, second) > 12:
            self._proven.add("dmy" if first > 12 else "mdy")
        elif first != second:
            self._open_case = self._open_case or f"{shown(value)} in row {row}"

    def settle(self) -> None:
        if self._order is None and len(self._proven) == 1:
            (self._order,) = self._proven
        if self._order is None and self._open_case:
            cause = "the file has dates of both kinds" if self._proven else "no other date tells"
            raise NeedsOption(
                f"The date {self._open_case} is ambiguous: the day or the month may come first, "
                f"and {cause}. Choose with --date-order dmy or --date-order mdy.",
                "date_order",
            )

    def read(self, fields: Fields, name: str) -> datetime | None:
        return self._read(fields, name, UTC)

    def read_day(self, fields: Fields, name: str) -> date | None:
        """In UTC, a time near midnight could fall on another day than the one that is written."""
        moment = self._read(fields, name, None)
        return moment.date() if moment else None

    def _read(self, fields: Fields, name: str, zone: tzinfo | None) -> datetime | None:
        value = fields.get(name)
        if is_nothing(value):
            return None
        try:
            moment = self._parse(str(value).strip())
            return moment.astimezone(zone) if zone and moment.tzinfo else moment.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            raise BadRow(
                f"{name} {shown(value)} is not a date; write it like 2026-04-03T14:30:00Z"
            ) from None

    def _parse(self, written: str) -> datetime:
        if len(written) > 100:
            raise ValueError(written)
        if _NUMBER.fullmatch(written):
            return _from_number(written)
        try:
            return datetime.fromisoformat(written)
        except ValueError:
            written = " ".join(written.lower().split())
        if not (time := _TIME.search(written)):
            return self._day(written)
        return self._day(f"{written[: time.start()]} {written[time.end() :]}") + _utc_time(time)

    def _day(self, written: str) -> datetime:
        written = _FILLER.sub("", written).strip(" ,")
        if found := _YEAR_FIRST.fullmatch(written):
            year, month, day = map(int, found.groups())
        elif found := _YEAR_LAST.fullmatch(written):
            day, month, year = int(found[1]), int(found[3]), int(found[4])
            if self._order == "mdy" or (self._order is None and month > 12):
                day, month = month, day
        else:
            year, month, day = _with_month_name(written)
        if year < 100:
            year += 2000 if year < 69 else 1900
        return datetime(year, month, day, tzinfo=UTC)


def _from_number(written: str) -> datetime:
    """20260403, a spreadsheet's day number, or seconds to nanoseconds since 1970."""
    if written.isdigit() and len(written) in (8, 14) and written[:2] in ("19", "20"):
        return datetime.strptime(written.ljust(14, "0") + "Z", "%Y%m%d%H%M%S%z")
    number = float(written.replace(",", "."))
    if 30_000 <= number < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 1e10:
            return _EPOCH + timedelta(seconds=number / per_second)
    raise ValueError(written)


def _with_month_name(written: str) -> tuple[int, int, int]:
    (name,) = re.findall(r"[^\W\d]+", written)
    day, year = re.findall(r"\d+", written)
    if len(day) == 4:
        day, year = year, day
    if name not in _MONTH_NUMBERS:
        raise ValueError(written)
    return int(year), _MONTH_NUMBERS[name], int(day)


def _utc_time(time: re.Match[str]) -> timedelta:
    hour, minute = int(time["hour"]), int(time["minute"])
    second = float((time["second"] or "0").replace(",", "."))
    if hour > (12 if time["half"] else 23) or minute > 59 or second >= 61:
        raise ValueError(time[0])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "p" else 0)
    offset = timedelta(hours=_ZONE_HOURS.get(time["zone"], 0))
    if time["sign"]:
        offset = timedelta(hours=int(time["hours"]), minutes=int(time["minutes"] or 0))
        offset *= -1 if time["sign"] == "-" else 1
    return timedelta(hours=hour, minutes=minute, seconds=second) - offset
