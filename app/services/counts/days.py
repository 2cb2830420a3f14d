"""Numbers for UTC days and for quarters of an hour, as the counts and their triggers use them."""

from datetime import UTC, date, datetime, timedelta

import sqlalchemy as sa

from app.models.base import db

ORIGIN = datetime(1, 1, 1, tzinfo=UTC)
DAY = timedelta(days=1)
LAST_DAY = date.max.toordinal() - 1
# Every time zone's day begins at the start of a slot.
SLOT = timedelta(minutes=15)
_SECONDS_TO_1970 = 62_135_596_800


def day_of(moment: datetime) -> int:
    return (moment - ORIGIN) // DAY


def start_of(day: int) -> datetime:
    return ORIGIN + day * DAY


def slot_of(moment: datetime) -> int:
    return (moment - ORIGIN) // SLOT


def seconds_in_sql(moment: sa.SQLColumnExpression[datetime | None]) -> sa.ColumnElement[int]:
    """Gives the whole seconds since `ORIGIN`. Both databases would round the fraction up."""
    if db.engine.name == "sqlite":
        whole = sa.func.strftime("%s", sa.func.substr(moment, 1, 19))
    else:
        whole = sa.func.floor(sa.extract("epoch", moment))
    return sa.cast(whole, sa.BigInteger) + _SECONDS_TO_1970
