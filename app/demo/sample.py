"""The sample data, as read from the files in data/."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from app.models.feedback import SignalKind
from app.models.knowledge import DocumentKind
from app.services.chats.history_schema import Turn
from app.services.golden.edits import Edit

PROJECT = "example-outfitters/sample-data"
SUPPORT_AGENT = "support"


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class SampleDocument(_Strict):
    id: str
    title: str
    text: str
    days_ago: int
    changed_days_ago: int | None = None
    needs_fixing: bool = False
    kind: DocumentKind = DocumentKind.ARTICLE
    application: str | None = None

    @property
    def url(self) -> str | None:
        public = self.kind is DocumentKind.ARTICLE
        return f"https://shop.example.com/help/{self.id}" if public else None


class Case(_Strict):
    """One answer, and the questions that got it. cases.toml explains the fields."""

    days_ago: tuple[int, int]
    answer: str | None = None
    uses: str | None = None
    source: str | None = None
    agent: str = SUPPORT_AGENT
    history: list[Turn] | None = None
    up: dict[str, str] = {}
    down: dict[str, str] = {}
    signal: SignalKind | None = None
    edit: str | None = None
    correction: str | None = None
    dismissal: str | None = None
    cause: str | None = None
    reviewed_days_ago: int | None = None
    approved: bool = False


class Tour(_Strict):
    question: str
    complaint: str
    reworded: str


class Sample(_Strict):
    documents: list[SampleDocument]
    golden: dict[str, Edit]
    cases: list[Case]
    tours: list[Tour]


@cache
def sample() -> Sample:
    tables: dict[str, Any] = {}
    for path in (Path(__file__).parent / "data").glob("*.toml"):
        tables |= tomllib.loads(path.read_text(encoding="utf-8"))
    return Sample.model_validate(tables)
