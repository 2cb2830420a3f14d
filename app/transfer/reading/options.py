"""The choices that settle what a file leaves open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from app.errors import Invalid

DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    encoding: str | None = None
    date_order: DateOrder | None = None
    # Field to header. An empty header leaves the field out.
    columns: Mapping[str, str] = field(default_factory=dict)
    # On a rating scale, the lowest rating that counts as positive.
    positive_from: float | None = None
    # The first row is a row like any other.
    no_header: bool = False
    sheet: str | None = None
    # What the user calls the file, when it is stored under another name.
    file_name: str | None = None


class NeedsOption(Invalid):
    """The file can be read once `option`, a field of ReadOptions, is set.

    It carries the headers and columns found so far, so that a form can offer them.
    """

    def __init__(self, message: str, option: str) -> None:
        super().__init__(message)
        self.option = option
        self.headers: Sequence[str] = ()
        self.columns: Mapping[str, str] = {}
        self.sheets: Sequence[str] = ()
