"""Times as the viewer reads them, in the zone that their browser reported."""

from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache

from flask import request
from markupsafe import Markup

from app.errors import Invalid
from app.lib import times
from app.models.base import utc_now

_UNITS = (("d", 86400), ("h", 3600), ("min", 60))


def viewer_zone() -> tzinfo:
    return _zone_named(request.cookies.get("goldloop_zone"))


@lru_cache(maxsize=100)
def _zone_named(name: str | None) -> tzinfo:
    try:
        return times.zone(name)
    except Invalid:
        return UTC


def today() -> date:
    return utc_now().astimezone(viewer_zone()).date()


def day(value: date) -> str:
    year = "" if value.year == utc_now().year else f" {value.year}"
    return f"{value.day} {value:%b}{year}"


def exact(moment: datetime) -> str:
    local = moment.astimezone(viewer_zone())
    return f"{local.day} {local:%b %Y, %H:%M:%S %Z}"


def duration(length: timedelta) -> str:
    seconds = length.total_seconds()
    whole = (f"{int(seconds // size)} {unit}" for unit, size in _UNITS if seconds >= size)
    return next(whole, "< 1 min")


def ago(moment: datetime) -> Markup:
    age = utc_now() - moment
    if abs(age) < timedelta(minutes=1):
        words = "just now"
    elif timedelta() < age < timedelta(days=30):
        words = f"{duration(age)} ago"
    else:
        words = day(moment.astimezone(viewer_zone()).date())
    return Markup(f'<time datetime="{moment.isoformat()}" title="{exact(moment)}">{words}</time>')
