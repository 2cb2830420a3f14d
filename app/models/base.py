"""The declarative base, and the column types that all tables share."""

import enum
import os
import time
import uuid
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar

import sqlalchemy as sa
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy.orm import DeclarativeBase, MappedColumn, mapped_column


def utc_now() -> datetime:
    return datetime.now(UTC)


def new_public_id() -> str:
    """A version 7 UUID. Its leading clock keeps index inserts on the last page."""
    raw = bytearray((time.time_ns() // 1_000_000).to_bytes(6) + os.urandom(10))
    raw[6] = raw[6] & 0x0F | 0x70
    raw[8] = raw[8] & 0x3F | 0x80
    return str(uuid.UUID(bytes=bytes(raw)))


def _without_zone(value: datetime | None) -> datetime | None:
    return value and value.astimezone(UTC).replace(tzinfo=None)


def _with_zone(value: datetime | None) -> datetime | None:
    return value and value.replace(tzinfo=UTC)


def as_stored_text(value: datetime | None) -> str | None:
    naive = _without_zone(value)
    return naive.isoformat(" ", "microseconds") if naive else None


def _from_text(value: str | None) -> datetime | None:
    return datetime.fromisoformat(f"{value}Z") if value else None


class UtcDateTime(sa.TypeDecorator[datetime]):
    """Stored without a zone, so that neither database applies one of its own.

    SQLite's text is SQLAlchemy's usual one, which is slower through its own converters.
    """

    impl = sa.DateTime
    cache_ok = True

    def bind_processor(self, dialect: sa.Dialect) -> Callable[[Any], Any]:
        return as_stored_text if dialect.name == "sqlite" else _without_zone

    def result_processor(self, dialect: sa.Dialect, coltype: Any) -> Callable[[Any], Any]:
        return _from_text if dialect.name == "sqlite" else _with_zone


# SQLite only treats a column of the exact type INTEGER as its row id.
RowId = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Json = sa.JSON(none_as_null=True)


class Base(DeclarativeBase):
    metadata = sa.MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: sa.Text(),
        datetime: UtcDateTime(),
        enum.Enum: sa.Enum(
            enum.Enum,
            native_enum=False,
            length=40,
            values_callable=lambda members: [member.value for member in members],
        ),
        list[str]: Json,
        list[dict[str, Any]]: Json,
        dict[str, Any]: Json,
    }


db = SQLAlchemy(metadata=Base.metadata, session_options={"expire_on_commit": False})

Condition = sa.ColumnElement[bool]

PrimaryKey = Annotated[int, mapped_column(RowId, primary_key=True)]
PublicId = Annotated[str, mapped_column(default=new_public_id)]
Timestamp = Annotated[datetime, mapped_column(default=utc_now)]


# The options of a table that is made from others. A copy to another database leaves it out.
DERIVED = {"sqlite_with_rowid": False, "info": {"derived": True}}


def is_derived(table: sa.Table) -> bool:
    return "derived" in table.info


def unindexed(column: sa.SQLColumnExpression[Any]) -> sa.ColumnElement[int]:
    """Keeps the planner off this column's indexes, where another condition finds far fewer rows."""
    return sa.type_coerce(column, RowId) + sa.literal_column("0", RowId)


def unreferenced(
    key: sa.SQLColumnExpression[int], *columns: sa.SQLColumnExpression[Any]
) -> Condition:
    """Holds for the rows whose key is in none of these columns."""
    return sa.and_(*(~sa.exists().where(column == key) for column in columns))


def merged(
    parts: Iterable[sa.Select[int, datetime]], *order: Any, reach: int | None = None
) -> sa.CompoundSelect[int, datetime]:
    """Parts that an index keeps in this order, read only as far as they are needed.

    `reach` is the most rows that the caller will read, counting those that it skips.
    """
    # PostgreSQL plans a part for all its rows unless it has a limit, and SQLite would copy it then.
    if reach and db.engine.dialect.name == "postgresql":
        parts = (part.limit(reach) for part in parts)
    # PostgreSQL sorts the whole union, unless each part asks for the order too.
    ordered = (sa.select(part.order_by(*order).subquery()) for part in parts)
    return sa.union_all(*ordered).order_by(*order)


def belongs_to(table: str, **options: Any) -> MappedColumn[Any]:
    """A foreign key whose row is deleted with its parent."""
    return mapped_column(RowId, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


def refers_to(table: str, **options: Any) -> MappedColumn[Any]:
    """A foreign key that is cleared when the other row is deleted."""
    return mapped_column(RowId, sa.ForeignKey(f"{table}.id", ondelete="SET NULL"), **options)


def partial_index(name: str, *columns: str, where: str, unique: bool = False) -> sa.Index:
    condition = sa.text(where)
    return sa.Index(
        name, *columns, unique=unique, sqlite_where=condition, postgresql_where=condition
    )


def sparse_index(table: str, column: str) -> sa.Index:
    """An index that rows with no value in the column do not pay for."""
    return partial_index(f"ix_{table}_{column}", column, where=f"{column} IS NOT NULL")
