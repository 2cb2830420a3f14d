"""The route that a bot asks before it answers."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field, StrictBool

from app.api.guard import current_project, requires
from app.api.replies import reply
from app.lib.limits import FilledText, Label
from app.models.golden import Approval
from app.retrieval.matching.confidence import RELATED_FLOOR, Confidence
from app.services.golden import matching
from app.services.projects.permissions import Permission

blueprint = APIBlueprint("golden_match", __name__, abp_tags=[Tag(name="Golden examples")])


class MatchRequest(BaseModel):
    question: FilledText
    limit: int = Field(3, ge=1, le=100)
    min_score: float | None = Field(
        None, ge=0, le=1, description=f"Left out, it is {RELATED_FLOOR}."
    )
    include_auto: StrictBool = Field(False, description="Also search what no person has read.")
    agent_id: Label | None = Field(None, description="Leaves out other agents' examples.")


class Match(BaseModel):
    id: str
    question: str
    answer: str
    score: float
    confidence: Confidence
    approval: Approval


class Matches(BaseModel):
    matches: list[Match]
    prompt: str = Field(description="Ready for a system prompt. Empty with no match.")


@blueprint.post("/golden-examples/match", responses={200: Matches})
@requires(Permission.READ_GOLDEN, Permission.VIEW)
def match_examples(body: MatchRequest) -> Response:
    """Find the examples that answer a question, best first."""
    found = matching.match(current_project(), **dict(body))
    matches = [
        Match(
            id=each.example.public_id,
            question=each.example.question,
            answer=each.example.answer or "",
            score=each.score,
            confidence=each.confidence,
            approval=each.example.approval,
        )
        for each in found
    ]
    return reply(Matches(matches=matches, prompt=matching.prompt(found)))
