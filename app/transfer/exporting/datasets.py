"""Rows for training and testing tools. They name no user."""

import re
from collections.abc import Callable, Iterator

import sqlalchemy as sa

from app.lib import text
from app.models.chats import IS_INFERRED, Message
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import GoldenExample

from . import own, prompts
from .selection import Pages, Row, Selection

_EXAMPLES_IN_CHATS = sa.select(
    GoldenExample.question, GoldenExample.answer, GoldenExample.original_answer, *prompts.COLUMNS
).outerjoin(GoldenExample.message)


def _assistant(answer: str) -> list[Row]:
    return [{"role": "assistant", "content": answer}]


def _not_trained_on(turns: list[Row]) -> list[Row]:
    """Nobody approved the bot's earlier answers, and OpenAI learns each that has no weight of 0."""
    return [turn | {"weight": 0} if turn["role"] == "assistant" else turn for turn in turns]


def openai_chat(selection: Selection) -> Pages:
    for page in selection.vetted_examples(_EXAMPLES_IN_CHATS):
        yield [
            {"messages": _not_trained_on(prompts.of(row)) + _assistant(row["answer"])}
            for row in page
        ]


def _corrections(
    selection: Selection, prompt_of: Callable[[Row], list[Row]]
) -> Iterator[list[tuple[list[Row], list[Row], list[Row]]]]:
    """The prompt, the approved answer, and the one that it replaced."""
    differs = GoldenExample.original_answer != GoldenExample.answer
    for page in selection.vetted_examples(_EXAMPLES_IN_CHATS, differs):
        yield [
            (prompt_of(row), _assistant(row["answer"]), _assistant(row["original_answer"]))
            for row in page
            if not text.same(row["answer"], row["original_answer"])
        ]


def openai_dpo(selection: Selection) -> Pages:
    for page in _corrections(selection, prompts.of):
        yield [
            {"input": {"messages": prompt}, "preferred_output": good, "non_preferred_output": bad}
            for prompt, good, bad in page
        ]


def trl_dpo(selection: Selection) -> Pages:
    for page in _corrections(selection, prompts.alternating):
        yield [{"prompt": prompt, "chosen": good, "rejected": bad} for prompt, good, bad in page]


def trl_kto(selection: Selection) -> Pages:
    query = sa.select(Feedback.feedback_type, *prompts.RATED_PAIR, *prompts.COLUMNS)
    guesses = sa.select(Message.id).where(Message.project_id == selection.project.id, IS_INFERRED)
    is_certain = Feedback.message_id.not_in(guesses) | (Feedback.status == Status.REVIEWED)
    counted = Feedback.status != Status.DISMISSED
    for page in selection.votes(query.join(Feedback.message), counted, is_certain):
        yield [
            {
                "prompt": prompts.alternating(row),
                "completion": _assistant(answer),
                "label": row["feedback_type"] is FeedbackType.POSITIVE,
            }
            for row in page
            if text.none_if_blank(row["question"]) and (answer := text.usable_answer(row["answer"]))
        ]


_PROMPTFOO_TRIGGER = re.compile(r"\A(?=\s*(?:file://|package:))|(?<=\{)(?=[{%#])", re.IGNORECASE)


def _inert(value: str) -> str:
    """Breaks up promptfoo's template marks with an invisible joiner, as it may undo any quoting."""
    return _PROMPTFOO_TRIGGER.sub("\u2060", value)


def promptfoo(selection: Selection) -> Pages:
    for page in selection.vetted_examples(sa.select(GoldenExample.question, GoldenExample.answer)):
        yield [
            {
                "description": _inert(text.shorten(" ".join(row["question"].split()), 80)),
                "vars": {"question": _inert(row["question"])},
                "assert": [{"type": "factuality", "value": _inert(row["answer"])}],
            }
            for row in page
        ]


def langfuse(selection: Selection) -> Pages:
    """An item has no `id`, because Langfuse lets only one of a project's datasets use each."""
    described = ("phrasings", "approval", "time_sensitive", "agent_id")
    for page in own.with_phrasings(selection.vetted_examples(own.EXAMPLES)):
        yield [
            {
                "input": row["question"],
                "expectedOutput": row["answer"],
                "metadata": {"example_id": row["id"]} | {name: row[name] for name in described},
            }
            for row in page
        ]
