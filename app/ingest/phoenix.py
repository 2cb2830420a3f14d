"""Decodes Phoenix's annotations of spans and traces."""

import json
from hashlib import sha256
from typing import Any, Literal

from app.ingest import fields
from app.services.traces.shapes import Score


def annotation(given: Any, subject: Literal["span_id", "trace_id"]) -> Score:
    body = fields.an_object(given, "An annotation")
    result = fields.an_object(body.get("result") or {}, "result")
    metadata = fields.an_object(body.get("metadata") or {}, "metadata")
    target = fields.required(body.get(subject), subject).lower()
    name, identifier = (
        fields.required(body.get("name"), "name"),
        fields.label(body.get("identifier")),
    )
    by_machine = str(body.get("annotator_kind", "HUMAN")).upper() != "HUMAN"
    # Phoenix replaces an annotation that has the same target, name and identifier.
    same = json.dumps([subject, target, name, identifier, by_machine])
    thumb = fields.thumb(result.get("label")) or fields.thumb(result.get("score"))
    numbers = map(fields.number, (result.get("score"), result.get("label")))
    return Score(
        id=sha256(same.encode()).hexdigest()[:32],
        name=name,
        feedback_type=thumb,
        value=None if thumb else next((each for each in numbers if each is not None), None),
        span_id=target if subject == "span_id" else None,
        trace_id=target if subject == "trace_id" else None,
        user_id=fields.label(metadata.get("user_id") or metadata.get("userId")),
        identifier=identifier,
        comment=fields.comment(result.get("explanation")),
        by_machine=by_machine,
    )
