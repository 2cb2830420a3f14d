"""What an example says, and what an edit makes of it."""

from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field, StrictBool

from app.errors import Invalid
from app.lib import text
from app.lib.limits import MAX_PHRASINGS, FilledText, Label, Text
from app.models.base import db
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.models.question_vectors import QuestionVector

_PLAIN_FIELDS = ("question", "answer", "approval", "state", "time_sensitive", "agent_id")


class Edit(BaseModel):
    """Only the fields that are given change. A null agent_id lifts the limit to one agent."""

    question: FilledText | None = None
    answer: FilledText | None = None
    phrasings: list[Text] | None = Field(None, max_length=MAX_PHRASINGS)
    approval: Approval | None = Field(None, description="`human` confirms an auto-approved one.")
    state: State | None = None
    time_sensitive: StrictBool | None = None
    agent_id: Label | None = None


def content_of(example: GoldenExample) -> dict[str, Any]:
    phrasings = [{"text": p.text, "message_id": p.message_id} for p in example.phrasings]
    return {name: getattr(example, name) for name in _PLAIN_FIELDS} | {"phrasings": phrasings}


def approvable(answer: str) -> str:
    if usable := text.usable_answer(answer):
        return usable
    raise Invalid("answer: nothing is left once the reasoning is removed")


def edited(example: GoldenExample, changes: Edit) -> dict[str, Any]:
    before = content_of(example)
    content = before | changes.model_dump(exclude_none=True, exclude={"phrasings"})
    if "agent_id" in changes.model_fields_set:
        content["agent_id"] = text.none_if_blank(changes.agent_id)
    if changes.answer is not None:
        content["answer"] = approvable(changes.answer)
    for name in ("question", "answer"):
        if text.same(content[name], before[name]):
            content[name] = before[name]
    if changes.phrasings is not None:
        sources = {phrasing["text"]: phrasing["message_id"] for phrasing in before["phrasings"]}
        content["phrasings"] = [
            {"text": t, "message_id": sources.get(t)} for t in changes.phrasings
        ]
    content["phrasings"] = distinct(content["question"], content["phrasings"])
    return _with_sound_state(content, before)


def _with_sound_state(content: dict[str, Any], before: dict[str, Any]) -> dict[str, Any]:
    if content["approval"] is Approval.AUTO and before["approval"] is Approval.HUMAN:
        raise Invalid("approval: a human approval cannot become automatic. Retire it instead")
    if content["answer"] is None:
        if (content["state"], content["approval"]) != (State.DRAFT, Approval.AUTO):
            raise Invalid("answer: a draft needs an answer first")
        return content
    if content["state"] is State.DRAFT:
        if before["state"] is not State.DRAFT:
            raise Invalid("state: only an example with no answer is a draft. Retire it instead")
        content["state"] = State.ACTIVE
    # A person's words must not go with the votes behind an auto example.
    if any(content[name] != before[name] for name in ("question", "answer", "phrasings")):
        content["approval"] = Approval.HUMAN
    return content


def distinct(question: str, phrasings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    seen, kept = {"", text.folded(question)}, []
    for phrasing in phrasings:
        key = text.folded(phrasing["text"])
        if key not in seen:
            seen.add(key)
            kept.append(phrasing)
    return kept[:MAX_PHRASINGS]


def apply(example: GoldenExample, content: dict[str, Any]) -> None:
    if example.id and content["question"] != example.question:
        its_vector = sa.delete(QuestionVector).filter_by(example_id=example.id, phrasing_id=None)
        db.session.execute(its_vector)
        example.embedded_with = None
    for name in _PLAIN_FIELDS:
        setattr(example, name, content[name])
    old, new = content_of(example)["phrasings"], content["phrasings"]
    if new != old:
        # Rows that stay keep their stored vectors.
        kept = len(old) if new[: len(old)] == old else 0
        example.phrasings = example.phrasings[:kept] + [Phrasing(**each) for each in new[kept:]]
        example.embedded_with = None
