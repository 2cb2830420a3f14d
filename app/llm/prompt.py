"""The messages that ask for a better answer. Their wording is in templates/prompts."""

import json
import secrets
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import jinja2

from app.config import asset_folder
from app.lib import text
from app.llm.model import ChatMessage
from app.models.base import utc_now
from app.models.feedback import Feedback
from app.services.chats import transcripts
from app.services.votes import queries as vote_queries

# The budgets count characters. The short one is used when a model refuses the usual one.
USUAL_BUDGET = 32_000
SHORT_BUDGET = 3_000
_MAX_TURNS = 20
_MAX_VOTES = 200


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(asset_folder("templates") / "prompts"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@dataclass(frozen=True)
class Case:
    """All that the model is told about a vote, read before the first request."""

    turns: list[tuple[str, str]]
    question: str | None
    answer: str | None
    reasons: list[tuple[str, str]]
    instruction: str | None

    @classmethod
    def of(cls, vote: Feedback, instruction: str | None) -> "Case":
        message, votes = vote.message, vote_queries.on_same_answer(vote, _MAX_VOTES)
        return cls(
            turns=[_readable(turn) for turn in transcripts.around(vote, _MAX_TURNS).before],
            question=text.without_inline_data(message.question or "") if message else None,
            answer=_visible(message.answer or "") if message else None,
            reasons=list(
                dict.fromkeys((v.feedback_type.value, v.reason) for v in votes if v.reason)
            ),
            instruction=instruction,
        )

    @property
    def topic(self) -> str:
        """What to search for when the model cannot search for itself."""
        asked = [content for role, content in self.turns if role == "user"]
        return self.question or " ".join(asked[-1:] or [reason for _, reason in self.reasons])

    def trimmed(self, budget: int) -> "Case":
        """Drops the oldest turns, and shortens the rated answer and the reasons if need be."""
        room, turns = budget // 4, []
        for role, content in reversed(self.turns):
            kept = text.shorten(content, budget // 12)
            room -= len(kept)
            if room < 0:
                break
            turns.append((role, kept))
        each = max(80, budget // 4 // max(1, len(self.reasons)))
        return replace(
            self,
            turns=turns[::-1],
            question=self.question and text.shorten(self.question, budget // 4),
            answer=self.answer and text.shorten(self.answer, budget // 3),
            reasons=[(kind, text.shorten(reason, each)) for kind, reason in self.reasons],
        )


def _visible(answer: str) -> str:
    return text.without_inline_data(text.without_reasoning(answer))


def _readable(turn: dict[str, Any]) -> tuple[str, str]:
    role = turn["role"] if turn["role"] in ("user", "assistant", "system", "tool") else "other"
    content = _visible(turn["content"]) if role == "assistant" else turn["content"]
    calls = [
        f"[calls {call['function']['name']}({call['function']['arguments']})]"
        for call in turn.get("tool_calls", ())
    ]
    return role, text.without_inline_data("\n".join(filter(None, [content, *calls])))


def opening(case: Case, sources: list[dict[str, Any]] | None = None) -> list[ChatMessage]:
    """With `sources`, the model gets them in place of tools."""
    values = {
        "tag": _new_tag(),
        "case": case,
        "today": utc_now().date(),
        "has_tools": sources is None,
        "sources": [json.dumps(source, ensure_ascii=False) for source in sources or ()],
    }
    return [
        {"role": role, "content": _templates().get_template(f"{role}.txt").render(values)}
        for role in ("system", "user")
    ]


def last_round() -> ChatMessage:
    return {"role": "user", "content": _templates().get_template("last_round.txt").render()}


def single_message(template: str, **values: Any) -> ChatMessage:
    """For a task that one message states in full."""
    content = _templates().get_template(f"{template}.txt").render(values, tag=_new_tag())
    return {"role": "user", "content": content}


def _new_tag() -> str:
    """No text can close its own block, because it cannot know this tag."""
    return f"data-{secrets.token_hex(3)}"
