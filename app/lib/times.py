"""Timestamps from outside, and periods in someone's time zone."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator

from app.errors import Invalid

# Far enough inside what datetime can hold that no zone or period pushes a time out of it.
_YEARS = range(1900, 3000)


def as_utc(moment: datetime) -> datetime:
    """A time without a zone is taken as UTC."""
    if moment.year not in _YEARS:
        raise ValueError(f"must be between the years {_YEARS[0]} and {_YEARS[-1]}")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


Moment = Annotated[datetime, AfterValidator(as_utc)]


@cache
def _zone_names() -> set[str]:
    return available_timezones()


def zone(name: str | None) -> tzinfo:
    if not name or name == "UTC":
        return UTC
    if name not in _zone_names():
        raise Invalid("timezone: must be a name such as Europe/Paris")
    return ZoneInfo(name)


def start_of(day: date, in_zone: tzinfo) -> datetime:
    return as_utc(datetime.combine(day, time.min, in_zone))


def _span(field: str, text: str, in_zone: tzinfo) -> tuple[datetime, datetime]:
    try:
        if len(text) <= len("YYYY-MM-DD"):
            day = date.fromisoformat(text)
            return start_of(day, in_zone), start_of(day + timedelta(days=1), in_zone)
        moment = datetime.fromisoformat(text)
        start = as_utc(moment if moment.tzinfo else moment.replace(tzinfo=in_zone))
    except (ValueError, OverflowError):
        raise Invalid(f"{field}: must be a date such as 2026-05-31, or an ISO timestamp") from None
    return start, start + timedelta(microseconds=1)


def since(field: str, text: str | None, in_zone: tzinfo = UTC) -> datetime | None:
    """The first instant of a day or timestamp."""
    return _span(field, text, in_zone)[0] if text else None


def until(field: str, text: str | None, in_zone: tzinfo = UTC) -> datetime | None:
    """The first instant after a day or timestamp."""
    return _span(field, text, in_zone)[1] if text else None
