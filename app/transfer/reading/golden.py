"""Reads golden examples."""

from pathlib import Path

from .chat_shapes import CHAT, LANGFUSE
from .columns import Schema
from .dates import DateReader
from .detect import open_source
from .options import ReadOptions
from .qna_maker import QnaMaker, is_qna_maker
from .reading import Reading
from .records import GoldenRecord
from .source import Source
from .values import Fields, choice, flag, required_text, text, texts

SCHEMA = Schema(
    fields={
        "question": "prompt query input user_query instruction q 问题 問題",
        "answer": "golden_answer golden_response expected_output response output completion "
        "ground_truth ideal a 答案",
        "id": "",
        "phrasings": "paraphrases alternative_questions",
        "original_answer": "original_response",
        "approval": "",
        "state": "",
        "time_sensitive": "",
        "agent_id": "agent",
        "superseded_by": "",
        "needs_context": "is_context_only",
        "review_by": "",
        "must_include": "",
        "must_not_include": "",
    },
    required=("question", "answer"),
    export_marks=("approval", "state"),
    prose=("question", "phrasings", "must_include", "must_not_include"),
    markdown=("answer", "original_answer"),
)


class GoldenReading(Reading[GoldenRecord]):
    schema = SCHEMA
    nested_shapes = (CHAT, LANGFUSE)

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._dates = DateReader(options.date_order)
        super().__init__(source, options)

    def _observe(self, row: int, fields: Fields) -> None:
        self._dates.observe(row, fields.get("review_by"))

    def _settle(self) -> None:
        self._dates.settle()

    def _build(self, row: int, fields: Fields) -> GoldenRecord:
        state = choice(fields, "state", ("active", "draft", "retired"))
        read_answer = text if state in ("draft", "retired") else required_text
        return GoldenRecord(
            row=row,
            id=text(fields, "id"),
            question=required_text(fields, "question"),
            answer=read_answer(fields, "answer") or "",
            phrasings=texts(fields, "phrasings"),
            original_answer=text(fields, "original_answer"),
            approval=choice(fields, "approval", ("human", "auto")),
            state=state,
            time_sensitive=flag(fields, "time_sensitive"),
            agent_id=text(fields, "agent_id"),
            superseded_by=text(fields, "superseded_by"),
            needs_context=flag(fields, "needs_context") if "needs_context" in fields else None,
            review_by=self._dates.read_day(fields, "review_by"),
            must_include=texts(fields, "must_include"),
            must_not_include=texts(fields, "must_not_include"),
        )


def read_golden(path: Path, options: ReadOptions) -> Reading[GoldenRecord]:
    source = open_source(path, SCHEMA, options)
    return GoldenReading(QnaMaker(source) if is_qna_maker(source) else source, options)
