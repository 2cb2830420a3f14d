"""Reads votes."""

import re
from collections.abc import Mapping
from pathlib import Path

from app.errors import Invalid

from .columns import Schema, has_headers
from .dates import DateReader
from .detect import open_source
from .open_webui import OPEN_WEBUI, is_open_webui_csv
from .options import ReadOptions
from .reading import Reading
from .records import FeedbackRecord
from .source import Source
from .values import (
    Fields,
    chat_messages,
    choice,
    flag,
    metadata,
    required_text,
    shown,
    sources,
    team_notes,
    text,
    texts,
)
from .votes import VoteReader

SCHEMA = Schema(
    fields={
        "question": "user_query prompt query input user_message user_input original_question 问题",
        "answer": "ai_response response output expected_output completion reply bot_response "
        "assistant_message original_response original_answer 答案",
        "feedback_type": "feedback_rating_raw rating vote feedback_rating thumbs thumb type "
        "feedback score label",
        "id": "feedback_id",
        "message_id": "",
        "conversation_id": "chat_id session_id thread_id",
        "user_id": "from_end_user_id end_user_id voter_id voter user",
        "user_email": "email",
        "device_id": "",
        "agent_id": "agent",
        "model": "model_id model_name",
        "trace_id": "",
        "reason": "feedback_comment comment details comments feedback_text feedback",
        "history": "chat_history",
        "created_at": "feedback_date timestamp created datetime date time",
        "answered_at": "",
        "status": "",
        "reviewer": "reviewed_by",
        "reviewed_at": "",
        "dismissal_note": "",
        "golden_id": "",
        "golden_question": "",
        "golden_answer": "golden_response",
        "golden_approval": "",
        "golden_state": "",
        "signals": "",
        "proposed_edit": "",
        "private": "",
        "owner_id": "",
        "owner_device_id": "",
        "anonymous": "",
        "unverified": "",
        "truncated": "",
        "inferred": "",
        "sources": "",
        "metadata": "",
        "cause": "",
        "marked": "",
        "team_notes": "",
    },
    required=("question", "answer", "feedback_type"),
    export_marks=("feedback_type", "status", "golden_answer"),
    prose=("question", "reason", "dismissal_note", "golden_question"),
    markdown=("answer", "golden_answer", "proposed_edit"),
)
_PLAIN_FIELDS = (
    *("id", "message_id", "conversation_id", "user_id", "user_email", "device_id", "agent_id"),
    *("model", "trace_id", "reason", "reviewer", "dismissal_note", "cause"),
    *("golden_id", "golden_question", "golden_answer", "golden_approval", "golden_state"),
    *("proposed_edit", "owner_id", "owner_device_id"),
)
_STATUSES = ("pending", "auto_approved", "reviewed", "dismissed")
_IDS = ("id", "message_id", "conversation_id", "user_id")
_CHANGED_IDS = {
    # A data frame writes 1001 in this way once its column has an empty cell.
    re.compile(r"\d+\.0"): "Ids are kept as written, so it is not the same as the id without “.0”. "
    "If your bot uses that one, save the column as text.",
    re.compile(r"\d[.,]\d+E\+\d\d"): "That number has lost digits, so different ids may now look "
    "the same. Take the ids from the file as it was before a spreadsheet saved it.",
}
_DIFY = "Dify"
_DIFY_ANSWER_LIMIT = 500


class FeedbackReading(Reading[FeedbackRecord]):
    schema = SCHEMA
    nested_shapes = (OPEN_WEBUI,)

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._votes = VoteReader(options.positive_from)
        self._dates = DateReader(options.date_order)
        self._cut_answers = 0
        self._changed_ids: dict[tuple[str, str], str] = {}
        super().__init__(source, options)

    def _check_columns(self, chosen: Mapping[str, str]) -> None:
        if not {"question", "answer"} & set(self.columns) and is_open_webui_csv(self.headers):
            raise Invalid(
                "This looks like Open WebUI's CSV export, which has no question or answer texts. "
                "Export the feedback as JSON there, and import that file."
            )
        super()._check_columns(chosen)
        if has_headers(self.headers, "user_query", "ai_response", "feedback_rating_raw"):
            self.shape = _DIFY
        self._own_export = SCHEMA.is_own_export(self.headers)

    def _observe(self, row: int, fields: Fields) -> None:
        self._votes.observe(row, fields.get("feedback_type"))
        for name in ("created_at", "answered_at", "reviewed_at"):
            if name in fields:
                self._dates.observe(row, fields[name])
        for name in filter(fields.get, _IDS):
            for pattern, advice in _CHANGED_IDS.items():
                if pattern.fullmatch(str(fields[name])):
                    found = f"{name} is {shown(fields[name])} in row {row}"
                    self._changed_ids.setdefault((name, advice), found)
        self._cut_answers += self._is_cut(fields.get("answer"))

    def _settle(self) -> None:
        self._votes.settle()
        self._dates.settle()
        self.warnings += [
            f"{self.with_header(found)}. {advice}"
            for (_, advice), found in self._changed_ids.items()
        ]
        if self._cut_answers:
            self.warnings.append(
                f"Dify cut {self._cut_answers} of the answers at {_DIFY_ANSWER_LIMIT} characters. "
                "A truncated answer is never auto-approved."
            )

    def _is_cut(self, answer: object) -> bool:
        if self.shape != _DIFY or not isinstance(answer, str):
            return False
        # Trimming a cell and evening out its line ends may have shortened it a little.
        return answer.endswith("...") and len(answer) + answer.count("\n") >= _DIFY_ANSWER_LIMIT

    def _build(self, row: int, fields: Fields) -> FeedbackRecord:
        # Goldloop exports votes on a whole conversation, and on blank or still unknown messages.
        if self._own_export and (fields.get("message_id") or fields.get("conversation_id")):
            question, answer = text(fields, "question") or "", text(fields, "answer") or ""
        else:
            question, answer = required_text(fields, "question"), required_text(fields, "answer")
        record = FeedbackRecord(
            row=row,
            question=question,
            answer=answer,
            feedback_type=self._votes.read(fields.get("feedback_type")),
            history=chat_messages(fields, "history"),
            sources=sources(fields),
            metadata=metadata(fields),
            team_notes=team_notes(fields),
            created_at=self._dates.read(fields, "created_at"),
            answered_at=self._dates.read(fields, "answered_at"),
            status=choice(fields, "status", _STATUSES),
            reviewed_at=self._dates.read(fields, "reviewed_at"),
            signals=texts(fields, "signals"),
            private=self.shape is not None or flag(fields, "private"),
            anonymous=flag(fields, "anonymous"),
            marked=self._own_export and flag(fields, "marked"),
            unverified=flag(fields, "unverified"),
            truncated=self._is_cut(answer) or flag(fields, "truncated"),
            inferred=flag(fields, "inferred"),
        )
        for name in _PLAIN_FIELDS:
            if (value := fields.get(name)) not in (None, ""):
                setattr(record, name, value if isinstance(value, str) else text(fields, name))
        return record


def read_feedback(path: Path, options: ReadOptions) -> Reading[FeedbackRecord]:
    return FeedbackReading(open_source(path, SCHEMA, options), options)
