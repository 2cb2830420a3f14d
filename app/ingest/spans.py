"""Reduces a span, as its conventions gave it, to what it can add to an answer."""

import json
import re
from typing import Any

from app.ingest import fields
from app.ingest.content import inputs, outputs, prompts, sources, values
from app.ingest.conventions.attributes import Attributes, Reading
from app.lib import text
from app.lib.limits import MAX_ID
from app.services.traces import reasons
from app.services.traces.shapes import Span

_MAX_METADATA_KEYS = 50
_MAX_METADATA_VALUE = 4000
# Of a step's metadata only these are kept.
_READ = ("message_id", "agent_id", "user_email", "golden_example_ids")
_STATED = ("goldloop_question", "goldloop_answer", "goldloop_skip")
_NO = ("false", "0", "no", "none", "null")
_REQUEST_NAME = re.compile(r"(?:GET|POST|PUT|PATCH)(?: |\Z)")
_APPROVAL = re.compile("approv|review|draft", re.IGNORECASE)
# The steps in which LlamaIndex and Haystack index documents, some of them with a model.
_INDEXING_NAME = re.compile(r"\w*(?:Splitter|NodeParser|Extractor|IngestionPipeline)\.\w+")


def complete(span: Span, reading: Reading) -> Span:
    """Fills in a span that has only its ids, name and times."""
    metadata = reading.step_metadata | reading.trace_metadata
    span.kind = "tool" if _INDEXING_NAME.fullmatch(span.name or "") else reading.kind
    span.is_root = span.is_root or reading.is_root
    span.is_request = span.is_request or bool(_REQUEST_NAME.match(span.name or ""))
    span.failed = span.failed or reading.failed
    # A graph also stops to wait for the user's next message, and its answer then stands.
    if isinstance(reading.status, str) and "Interrupt(" in reading.status[:20]:
        span.awaits_approval = bool(_APPROVAL.search(f"{span.name} {reading.status[:50]}"))
    span.user_id, span.session_id = fields.label(reading.user_id), fields.label(reading.session_id)
    span.model = fields.label(reading.model) if span.kind != "tool" else None
    span.environment = fields.label(reading.environment)
    span.metadata = _kept_metadata(metadata, reading.trace_metadata)
    if span.kind != "tool":
        _read_text(span, reading)
    if span.input and span.is_cut and reading.is_flattened:
        span.input.is_cut = True

    names = filter(None, map(fields.label, (span.name, reading.task, metadata.get("task"))))
    span.is_chore = reading.is_chore or any(map(prompts.is_chore_name, names))
    span.stated_question = _stated(metadata.get("goldloop_question"))
    span.stated_answer = _stated(metadata.get("goldloop_answer"))
    if str(metadata.get("goldloop_skip") or "false").lower() not in _NO:
        span.skip = reasons.ASKED_TO_SKIP
    elif metadata.get("goldloop_check"):
        span.skip = reasons.CHECK
    elif reading.is_experiment:
        span.skip = reasons.EXPERIMENT
    return span


def _read_text(span: Span, reading: Reading) -> None:
    is_model = span.kind == "model"
    for given in reading.inputs:
        if given and not span.input:
            span.input = inputs.read(given, reading.instructions, is_prompt=is_model)
    if span.kind == "retriever":
        listed = filter(None, (reading.documents, *reading.outputs))
        span.sources = sources.read(next(listed, None))
        return
    for returned in reading.outputs:
        if returned and not span.output:
            span.output = outputs.read(returned, by_model=is_model)
    if is_model and span.input and span.input.prefill and span.output and span.output.answer:
        rest = span.output.answer
        if not rest[0].isupper():
            span.output = outputs.read(span.input.prefill + rest, by_model=True)


def _stated(value: Any) -> str | None:
    if value is None:
        return None
    written = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return None if values.is_redacted(written) else values.cleaned(written)


def _kept_metadata(metadata: Attributes, of_the_trace: Attributes) -> dict[str, Any]:
    """Returns the trace's small values, and before them those of any span that Goldloop reads."""
    given = {name: metadata[name] for name in _READ if name in metadata}
    kept: dict[str, Any] = {}
    for name, value in (given | of_the_trace).items():
        if name in _READ:
            value = values.parsed(value)
        if name not in _STATED and len(kept) < _MAX_METADATA_KEYS and _is_small(value):
            kept[text.clean(name)[:MAX_ID]] = text.clean_json(value)
    return kept


def _is_small(value: Any) -> bool:
    if isinstance(value, int | float):
        return abs(value) < 2**63
    texts = value if isinstance(value, list) else [value]
    return all(isinstance(t, str) for t in texts) and sum(map(len, texts)) <= _MAX_METADATA_VALUE
