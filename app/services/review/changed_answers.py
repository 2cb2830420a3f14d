"""What becomes of examples when the backend records other text for the answers behind them."""

from collections.abc import Mapping

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.base import db
from app.models.chats import TextState
from app.models.feedback import Feedback
from app.models.golden import GoldenExample, Phrasing, State
from app.models.projects import Project
from app.services.chats.queries import Answer
from app.services.golden import examples as golden_examples

_UNVERIFIED = (
    "It was approved from text that a browser sent, and the bot's backend has since recorded "
    "other text for that answer"
)
_REWRITTEN = "The bot's backend has since recorded more or other text for the answer behind it"
_MADE = sa.select(GoldenExample.message_id, GoldenExample.id.label("example_id")).where(
    bulk.any_of(GoldenExample.message_id, "ids")
)
_LINKS = sa.union(
    _MADE,
    sa.select(Feedback.message_id, Feedback.golden_example_id).where(
        bulk.any_of(Feedback.message_id, "ids")
    ),
    sa.select(Phrasing.message_id, Phrasing.example_id).where(
        bulk.any_of(Phrasing.message_id, "ids")
    ),
).subquery()
_EXAMPLES = sa.select(_LINKS.c.message_id, GoldenExample).join(
    GoldenExample, GoldenExample.id == _LINKS.c.example_id
)


def update_examples(project: Project, rewritten: Mapping[Answer, Answer]) -> None:
    """Takes each answer as it is and as it was. What a person approved is only flagged."""
    answers = {now.id: (now, was) for now, was in rewritten.items() if _differs(now, was)}
    if not answers:
        return
    followed, flags = [], {}
    for message_id, example in db.session.execute(_EXAMPLES, {"ids": list(answers)}).all():
        now, was = answers[message_id]
        usable = text.usable_answer(now.answer)
        if example.is_auto:
            if usable and now.question and example.message_id == now.id:
                example.question, example.original_answer = now.question, usable
                example.answer = None if example.state is State.DRAFT else usable
                followed.append(example)
        elif was.text_state is TextState.UNVERIFIED:
            flags[example] = _UNVERIFIED
        elif text.same(example.answer, text.usable_answer(was.answer)):
            flags[example] = _REWRITTEN
    golden_examples.republish(project, followed)
    golden_examples.flag(project, flags)


def _differs(now: Answer, was: Answer) -> bool:
    """A browser sends the answer as it was shown, which is without its reasoning."""
    shown = text.usable_answer(now.answer), text.usable_answer(was.answer)
    had_text = was.text_state is not TextState.PLACEHOLDER
    return had_text and not (text.same(now.question, was.question) and text.same(*shown))
