"""Imports golden examples."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, ConfigDict
from sqlalchemy.orm import selectinload

from app.database import bulk
from app.errors import Conflict, Invalid
from app.lib import text
from app.lib.limits import Id, Text
from app.lib.outcomes import attempt_each
from app.models.base import db, unindexed
from app.models.golden import Approval, GoldenExample, State
from app.services.golden import examples as golden_examples
from app.services.golden import revisions
from app.services.golden.edits import Edit
from app.services.projects.permissions import Actor, Permission
from app.transfer.reading import GoldenRecord, read_golden
from app.transfer.reading.golden import SCHEMA

from . import ids
from .importer import Importer, Outcome, evened, fingerprint
from .scratch import Scratch


class _Limits(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: Id | None
    original_answer: Text | None


@dataclass(frozen=True, slots=True)
class GoldenRow:
    record: GoldenRecord
    content: Edit
    # The same for every example with this question, answer and agent.
    text_id: str


def _text_id(question: str | None, answer: str | None, agent_id: str | None) -> str:
    return fingerprint(evened(question), evened(answer), agent_id)


def _answer_of(record: GoldenRecord) -> str | None:
    """A row that says who approved it is a library's own. Any other may be a model's output."""
    if record.approval or not record.answer.strip():
        return text.none_if_blank(record.answer)
    if usable := text.usable_answer(record.answer):
        return usable
    raise Invalid("answer: nothing is left once the reasoning is removed")


class GoldenImporter(Importer[GoldenRecord, GoldenRow]):
    permission = Permission.MANAGE
    fields = tuple(SCHEMA.fields)
    batch_rows = 50
    read = staticmethod(read_golden)

    def __init__(self, actor: Actor, scratch: Scratch, *, auto_approve: bool = False) -> None:
        super().__init__(actor, scratch, auto_approve=auto_approve)
        self._superseded: dict[str, str] = {}
        # No index finds an example by its text, so the library is read once.
        texts = GoldenExample.question, GoldenExample.answer, GoldenExample.agent_id
        query = sa.select(GoldenExample.id, GoldenExample.public_id, *texts).where(
            unindexed(GoldenExample.project_id) == actor.project.id,
            GoldenExample.approval == Approval.HUMAN,
        )
        page, last_id = query.order_by(GoldenExample.id).limit(200), 0
        while found := db.session.execute(page.where(GoldenExample.id > last_id)).all():
            for _, public_id, *parts in found:
                scratch.remember(public_id, [f"stored {_text_id(*parts)}"])
            last_id = found[-1].id

    def prepare(self, record: GoldenRecord) -> GoldenRow:
        _Limits.model_validate(record)
        answer = _answer_of(record)
        if answer is not None and record.state == State.DRAFT and record.approval != Approval.HUMAN:
            record.state = record.approval = None  # It is no proposal: someone has filled it in.
        if record.superseded_by and record.approval == Approval.AUTO:
            # The rule decides again where an auto example stands.
            record.state = record.superseded_by = None
        given: dict[str, Any] = {
            "question": record.question,
            "answer": answer,
            "phrasings": record.phrasings or None,
            "approval": record.approval,
            "state": record.state,
            "time_sensitive": record.time_sensitive or None,
            "agent_id": record.agent_id,
            "needs_context": record.needs_context,
            "review_by": record.review_by,
            "must_include": record.must_include or None,
            "must_not_include": record.must_not_include or None,
        }
        content = Edit(**{name: value for name, value in given.items() if value is not None})
        if record.id and self.scratch.count(fingerprint(record.id, evened(record.question))) > 1:
            raise Conflict("id: an earlier row has this id and question")
        return GoldenRow(record, content, _text_id(record.question, answer, record.agent_id))

    def keys(self, row: GoldenRow) -> Sequence[str]:
        return [row.text_id, f"id {row.record.id}"] if row.record.id else [row.text_id]

    def store(self, rows: Sequence[GoldenRow]) -> list[Outcome]:
        names = {id(row): self._names(row) for row in rows}
        query = sa.select(GoldenExample).where(
            GoldenExample.project_id == self.actor.project.id,
            GoldenExample.public_id.in_({name for found in names.values() for name in found}),
        )
        examples = db.session.scalars(query.options(selectinload(GoldenExample.phrasings)))
        stored = {example.public_id: example for example in examples}
        outcomes = attempt_each(lambda row: self._store(row, names[id(row)], stored), rows)
        self._superseded |= {
            row.record.id: row.record.superseded_by
            for row in rows
            if row.record.id and row.record.superseded_by
        }
        self._point_to_winners(stored.keys())
        return list(outcomes)

    def _point_to_winners(self, in_batch: Set[str]) -> None:
        """A superseded example mostly comes before the one that outranks it."""
        pairs = [pair for pair in self._superseded.items() if not in_batch.isdisjoint(pair)]
        query = sa.select(GoldenExample).where(
            GoldenExample.project_id == self.actor.project.id,
            bulk.any_of(GoldenExample.public_id, {name for pair in pairs for name in pair}),
        )
        found = {each.public_id: each for each in db.session.scalars(query)} if pairs else {}
        for loser, winner in (map(found.get, pair) for pair in pairs):
            if loser and winner and loser is not winner and loser.state is State.RETIRED:
                loser.superseded_by_id = loser.superseded_by_id or winner.id

    def _names(self, row: GoldenRow) -> list[str]:
        """The ids that the row's example may be stored under."""
        record = row.record
        if record.id:
            names = [record.id, fingerprint(record.id, evened(record.question))]
            if ids.is_unique_everywhere(record.id):
                return names
        else:
            names = [row.text_id]
        return names + self.scratch.recall([f"stored {row.text_id}"])

    def _store(self, row: GoldenRow, names: list[str], stored: dict[str, GoldenExample]) -> bool:
        for name in names:
            if (example := stored.get(name)) and _is_the_same(row, example):
                return self._update(row, example)
        public_id = next(n for n in names if n not in stored and ids.addressable(n))
        stored[public_id] = self._create(row, public_id)
        return True

    def _create(self, row: GoldenRow, public_id: str) -> GoldenExample:
        content = row.content
        plain = content.model_copy(
            update={"answer": content.answer or "-", "approval": None, "state": None}
        )
        example = golden_examples.unsaved(self.actor.project, plain, public_id)
        # No edit leads to these states, but an export may hold them.
        example.answer, example.original_answer = content.answer, row.record.original_answer
        example.approval = content.approval or Approval.HUMAN if content.answer else Approval.AUTO
        example.state = content.state or State.ACTIVE
        golden_examples.add(self.actor, example)
        return example

    def _update(self, row: GoldenRow, example: GoldenExample) -> bool:
        """An old file takes back nothing that has been edited or approved since."""
        content = row.content
        if example.superseded_by_id:
            content = content.model_copy(update={"state": None})
        outdated = content.approval is Approval.AUTO and not example.is_auto
        if outdated or any(_agrees(content, old.content) for old in revisions.of(example)):
            return False
        version = example.version
        golden_examples.edit(self.actor, example, content)
        return example.version != version


def _is_the_same(row: GoldenRow, example: GoldenExample) -> bool:
    """Another file's row may have had the same number."""
    if example.public_id != row.record.id or ids.is_unique_everywhere(example.public_id):
        return True
    asked = (old.content["question"] for old in revisions.of(example))
    return text.same(example.question, row.record.question) or any(
        text.same(question, row.record.question) for question in asked
    )


def _agrees(content: Edit, version: dict[str, Any]) -> bool:
    given = content.model_dump(mode="json", exclude_none=True)
    phrasings = {phrasing["text"] for phrasing in version["phrasings"]} | {version["question"]}
    return set(given.pop("phrasings", ())) <= phrasings and all(
        value == version[name] or (isinstance(value, str) and text.same(value, version[name]))
        for name, value in given.items()
        if name in version
    )
