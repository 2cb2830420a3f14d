"""Dify's external knowledge route."""

from typing import Any, Literal

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.guard import for_matching
from app.api.replies import reply
from app.api.resources import documents, golden_match
from app.lib.limits import FilledText

blueprint = APIBlueprint("dify", __name__, abp_tags=[Tag(name="Other tools")])

_RELATED = (
    "The team approved this answer for a related question, and it may be out of date. Use it only "
    "if it does answer the user's.\n\nQuestion: {question}\nAnswer: {answer}"
)


class RetrievalSetting(BaseModel):
    top_k: int = Field(3, ge=1, le=100)
    score_threshold: float | None = Field(
        None, ge=0, le=1, description="It can raise the floor of the match route, but not lower it."
    )


class Retrieval(BaseModel):
    knowledge_id: Literal["golden", "documents"]
    query: FilledText
    retrieval_setting: RetrievalSetting = RetrievalSetting()


class Record(BaseModel):
    content: str
    score: float
    title: str
    metadata: dict[str, Any]


class Records(BaseModel):
    records: list[Record]


@blueprint.post("/dify/retrieval", responses={200: Records})
@for_matching
def retrieve_for_dify(body: Retrieval) -> Response:
    """Offer approved answers or the knowledge base to Dify. A wrong key is a 403."""
    find = _examples if body.knowledge_id == "golden" else _passages
    found = find(body.query, body.retrieval_setting.top_k)
    # Dify sends a threshold that is switched off as 0.
    floor = body.retrieval_setting.score_threshold or 0
    return reply(Records(records=[record for record in found if record.score >= floor]))


def _examples(query: str, limit: int) -> list[Record]:
    """Dify shows its model only `content`, so a related match has to say there what it is."""
    matches = golden_match.find(golden_match.MatchRequest(question=query, limit=limit)).matches
    return [
        Record(
            content=_RELATED.format(**dict(each)) if each.confidence == "related" else each.answer,
            score=each.score,
            title=each.question,
            metadata=each.model_dump(mode="json", include={"id", "confidence", "approval"}),
        )
        for each in matches
    ]


def _passages(query: str, limit: int) -> list[Record]:
    return [
        Record(
            content=each.passage,
            score=each.score,
            title=each.title,
            metadata=each.model_dump(include={"id", "url"}, exclude_none=True),
        )
        for each in documents.search(documents.DocumentSearch(query=query, limit=limit)).results
    ]
