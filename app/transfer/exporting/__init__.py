"""Streams a project's votes and examples in its own formats, and in other tools'."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from app.database.transactions import writing
from app.errors import NotFound
from app.models.audit import Action
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.votes.feedback_filter import FeedbackFilter

from . import datasets, own, writers
from .selection import Pages, Selection


@dataclass(frozen=True)
class Format:
    label: str
    description: str
    rows: Callable[[Selection], Pages]
    write: Callable[[Pages], Iterator[bytes]] = writers.json_lines
    extension: str = "jsonl"

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES[self.extension]


_MEDIA_TYPES = {"jsonl": "application/x-ndjson", "json": "application/json", "csv": "text/csv"}

FORMATS = {
    "feedback-csv": Format(
        "Feedback, CSV",
        "Every vote with its review, for a spreadsheet.",
        own.feedback,
        partial(writers.csv, own.FEEDBACK_COLUMNS),
        "csv",
    ),
    "feedback-jsonl": Format("Feedback, JSON Lines", "The same, for scripts.", own.feedback),
    "golden-csv": Format(
        "Golden examples, CSV",
        "The library, with drafts and retired examples.",
        own.golden,
        partial(writers.csv, own.GOLDEN_COLUMNS),
        "csv",
    ),
    "golden-jsonl": Format("Golden examples, JSON Lines", "The same, for scripts.", own.golden),
    "openai-chat": Format(
        "OpenAI chat", "Approved answers, for fine-tuning.", datasets.openai_chat
    ),
    "openai-dpo": Format(
        "OpenAI DPO", "Corrected answers beside the originals.", datasets.openai_dpo
    ),
    "trl-dpo": Format("TRL DPO", "The same pairs, for TRL.", datasets.trl_dpo),
    "trl-kto": Format("TRL KTO", "Answers labelled by their votes.", datasets.trl_kto),
    "promptfoo": Format(
        "promptfoo",
        "A factuality test for each example.",
        datasets.promptfoo,
        writers.json_array,
        "json",
    ),
    "langfuse": Format("Langfuse", "Dataset items.", datasets.langfuse),
}


@dataclass(frozen=True)
class Export:
    file_name: str
    media_type: str
    chunks: Iterator[bytes]


def export(actor: Actor, name: str, wanted: FeedbackFilter, include_auto: bool = False) -> Export:
    """The rows are read as `chunks` is, with no transaction open in between."""
    if name not in FORMATS:
        raise NotFound(f"There is no such format. Choose from {', '.join(FORMATS)}")
    chosen, project = FORMATS[name], actor.project
    with writing(project):
        audit.record(actor, Action.DATA_EXPORTED, name)
    stem = name.removesuffix(f"-{chosen.extension}")
    return Export(
        f"{project.path.replace('/', '-')}-{stem}.{chosen.extension}",
        chosen.media_type,
        chosen.write(chosen.rows(Selection(project, wanted, include_auto))),
    )
