"""What an example says, and what an edit makes of it."""

from datetime import date
from typing import Any

from pydantic import BaseModel, Field, StrictBool

from app.errors import Invalid
from app.lib import text
from app.lib.limits import MAX_PHRASINGS, FilledText, Label, Reason, Text
from app.models.embeddings import Embedding
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.retrieval import embeddings
from app.services.chats import follow_ups

_PLAIN_FIELDS = (
    *("question", "answer", "approval", "state", "time_sensitive", "agent_id"),
    *("needs_context", "superseded_by_id"),
)
_PHRASE_LISTS = "must_include", "must_not_include"
_MAX_PHRASES = 50


class Edit(BaseModel):
    """Only the fields that are given change. Null clears `agent_id` and `review_by`."""

    question: FilledText | None = None
    answer: FilledText | None = None
    phrasings: list[Text] | None = Field(None, max_length=MAX_PHRASINGS)
    approval: Approval | None = Field(None, description="`human` confirms an auto-approved one.")
    state: State | None = None
    time_sensitive: StrictBool | None = None
    agent_id: Label | None = None
    needs_context: StrictBool | None = Field(
        None, description="`false` confirms that the question stands alone."
    )
    review_by: date | None = Field(None, description="From this day on it needs a look.")
    must_include: list[Reason] | None = Field(
        None, max_length=_MAX_PHRASES, description="Phrases that a right answer has."
    )
    must_not_include: list[Reason] | None = Field(
        None, max_length=_MAX_PHRASES, description="Phrases that no right answer has."
    )


def content_of(example: GoldenExample) -> dict[str, Any]:
    """In the form that a revision stores as JSON."""
    return {
        **{name: getattr(example, name) for name in _PLAIN_FIELDS},
        **{name: getattr(example, name) or [] for name in _PHRASE_LISTS},
        "review_by": example.review_by and example.review_by.isoformat(),
        "phrasings": [{"text": p.text, "message_id": p.message_id} for p in example.phrasings],
    }


def edited(example: GoldenExample, changes: Edit) -> dict[str, Any]:
    before = content_of(example)
    content = before | changes.model_dump(exclude_none=True, exclude={"phrasings"})
    if "agent_id" in changes.model_fields_set:
        content["agent_id"] = text.none_if_blank(changes.agent_id)
    if "review_by" in changes.model_fields_set:
        content["review_by"] = changes.review_by and changes.review_by.isoformat()
    if changes.state is State.ACTIVE or (changes.state and example.is_auto):
        content["superseded_by_id"] = None
    for name in _PHRASE_LISTS:
        content[name] = list(dict.fromkeys(filter(None, map(str.strip, content[name]))))
    for name in ("question", "answer"):
        if text.same(content[name], before[name]):
            content[name] = before[name]
    if changes.needs_context is None and content["question"] != before["question"]:
        content["needs_context"] = follow_ups.refers_back(content["question"])
    if changes.phrasings is not None:
        sources = {phrasing["text"]: phrasing["message_id"] for phrasing in before["phrasings"]}
        content["phrasings"] = [
            {"text": t, "message_id": sources.get(t)} for t in changes.phrasings
        ]
    # An item's proposal may be to teach another example this very question.
    known = "" if example.item_key else content["question"]
    content["phrasings"] = distinct(known, content["phrasings"])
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
            raise Invalid("state: only a new example can be a draft. Retire it instead")
        # Giving an auto draft its answer approves it. A proposal stays one through edits.
        if before["approval"] is Approval.AUTO:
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
        embeddings.forget(Embedding.example_id == example.id, Embedding.phrasing_id.is_(None))
    for name in _PLAIN_FIELDS:
        setattr(example, name, content[name])
    for name in _PHRASE_LISTS:
        setattr(example, name, content[name] or None)
    example.review_by = content["review_by"] and date.fromisoformat(content["review_by"])
    old, new = content_of(example)["phrasings"], content["phrasings"]
    if new != old:
        # Rows that stay keep their stored vectors.
        kept = len(old) if new[: len(old)] == old else 0
        example.phrasings = example.phrasings[:kept] + [Phrasing(**each) for each in new[kept:]]
