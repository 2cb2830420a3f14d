"""The cases of a new run, copied from the library as it is now."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel, Field
from sqlalchemy.orm import selectinload

from app.database import bulk
from app.errors import Invalid
from app.lib import secrets, text
from app.lib.limits import Id, Label
from app.models.base import db
from app.models.chats import Message
from app.models.checks import CheckCase, CheckRun, QuotedMessage
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import Approval, GoldenExample, State
from app.services.golden import question_keys

DEFAULT_NAME = "default"
MAX_CASES = 10_000
MAX_PHRASINGS = 20
_MAX_DISLIKED = 5


class Selection(BaseModel):
    name: Id | None = Field(None, description="A run is compared with the last one of its name.")
    agent_id: Label | None = Field(None, description="Only the examples that this agent is given.")
    limit: int | None = Field(None, ge=1, le=MAX_CASES, description="Only the newest examples.")
    phrasings: int = Field(
        0, ge=0, le=MAX_PHRASINGS, description="Also ask this many other phrasings of each."
    )
    model: Label | None = Field(None, description="The bot's model, as a label for the run.")


class _Quote(NamedTuple):
    text: str
    message_id: int | None


def take(run: CheckRun, selection: Selection) -> int:
    """Stores the run's cases, and returns their number."""
    examples = _examples(run, selection.limit)
    disliked = _disliked_answers(examples)
    rows: list[bulk.Columns] = []
    quoted: dict[str, set[int | None]] = {}
    for example, key, question in _questions(run, examples, selection.phrasings):
        wrong = disliked[example.id]
        quoted[key] = {example.message_id, question.message_id, *(q.message_id for q in wrong)}
        rows.append(
            {
                "run_id": run.id,
                "key": key,
                "example_id": example.id,
                "example_public_id": example.public_id,
                "example_version": example.version,
                "question": question.text,
                "approved_answer": example.answer,
                "disliked_answers": [quote.text for quote in wrong],
                "must_include": example.must_include or [],
                "must_not_include": example.must_not_include or [],
            }
        )
    if len(rows) > MAX_CASES:
        raise Invalid(f"A run may have at most {MAX_CASES:,} cases. Set a limit, or an agent")
    links = [
        {"case_id": case_id, "message_id": message_id}
        for key, case_id in bulk.insert(CheckCase, rows, "key").items()
        for message_id in filter(None, quoted[key])
    ]
    bulk.insert(QuotedMessage, links)
    return len(rows)


def _examples(run: CheckRun, limit: int | None) -> Sequence[GoldenExample]:
    query = (
        sa.select(GoldenExample)
        .filter_by(project_id=run.project_id, approval=Approval.HUMAN, state=State.ACTIVE)
        .options(selectinload(GoldenExample.phrasings))
        .order_by(GoldenExample.id.desc())
        .limit(limit or MAX_CASES + 1)
    )
    if run.agent_id:
        general = GoldenExample.agent_id.is_(None)
        query = query.where(general | (GoldenExample.agent_id == run.agent_id))
    return db.session.scalars(query).all()[::-1]


def _questions(
    run: CheckRun, examples: Sequence[GoldenExample], phrasings: int
) -> Iterator[tuple[GoldenExample, str, _Quote]]:
    def meaning(quote: _Quote) -> int | None:
        return question_keys.key_of(run.project_id, None, quote.text)

    # Where an agent has an answer of its own, it is not given the general one.
    own = {meaning(q) for e in examples if run.agent_id and e.agent_id for q in _ways_to_ask(e)}
    for example in examples:
        first, *_ = ways = _ways_to_ask(example)
        if own and not example.agent_id:
            ways = [quote for quote in ways if meaning(quote) not in own]
        for quote in ways[: 1 + phrasings]:
            # The main question keeps its key when it is reworded.
            suffix = "" if quote is first else f":{secrets.digest(text.folded(quote.text))[:16]}"
            yield example, f"{example.id}{suffix}", quote


def _ways_to_ask(example: GoldenExample) -> list[_Quote]:
    others = {text.folded(p.text): _Quote(p.text, p.message_id) for p in example.phrasings}
    return [_Quote(example.question, None), *others.values()]


def _disliked_answers(examples: Sequence[GoldenExample]) -> dict[int, list[_Quote]]:
    """The answer that each example replaced, and those of the latest dislikes that it settled."""
    negative = Feedback.feedback_type == FeedbackType.NEGATIVE
    settled = sa.select(Feedback.golden_example_id, Feedback.message_id).where(
        bulk.any_of(Feedback.golden_example_id, (example.id for example in examples)),
        Feedback.status == Status.REVIEWED,
        negative,
    )
    votes = settled.distinct().subquery()
    newest_first = sa.func.row_number().over(
        partition_by=votes.c.golden_example_id, order_by=votes.c.message_id.desc()
    )
    ranked = sa.select(votes, newest_first.label("place")).subquery()
    latest = (
        sa.select(ranked.c.golden_example_id, Message.answer, Message.id)
        .join(Message, Message.id == ranked.c.message_id)
        .where(ranked.c.place <= _MAX_DISLIKED)
        .order_by(ranked.c.place)
    )
    later = defaultdict(list)
    for example_id, answer, message_id in bulk.fetch(latest):
        later[example_id].append(_Quote(text.usable_answer(answer) or "", message_id))

    # A liked answer that a reviewer has polished was never a mistake.
    origins = bulk.any_of(Feedback.message_id, (e.message_id for e in examples if e.message_id))
    only_liked = sa.select(Feedback.message_id).where(origins).group_by(Feedback.message_id)
    liked = set(db.session.scalars(only_liked.having(sa.func.count().filter(negative) == 0)))

    found = {}
    for example in examples:
        original = "" if example.message_id in liked else example.original_answer or ""
        quotes = {q.text: q for q in (_Quote(original, example.message_id), *later[example.id])}
        found[example.id] = [
            quote
            for words, quote in quotes.items()
            if words and not text.same(words, example.answer)
        ]
    return found
