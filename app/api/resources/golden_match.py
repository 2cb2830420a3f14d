"""The route that a bot asks before it answers."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field, StrictBool

from app.api.guard import current_project, for_matching, requires, voting_project
from app.api.replies import reply
from app.api.resources.golden_examples import ExamplePath
from app.lib.limits import FilledText, Label
from app.models.golden import Approval
from app.retrieval.embedders import State
from app.retrieval.matching.confidence import RELATED_FLOOR, Confidence
from app.services.chats.history_schema import Turn
from app.services.golden import examples as golden_examples
from app.services.golden import matching, similar_questions
from app.services.projects.permissions import Permission
from app.services.stats import matching_status

blueprint = APIBlueprint("golden_match", __name__, abp_tags=[Tag(name="Golden examples")])


class MatchRequest(BaseModel):
    question: FilledText
    limit: int = Field(3, ge=1, le=100)
    min_score: float | None = Field(
        None, ge=0, le=1, description=f"Left out, it is {RELATED_FLOOR}."
    )
    include_auto: StrictBool = Field(False, description="Also search what no person has read.")
    agent_id: Label | None = Field(None, description="Leaves out other agents' examples.")
    history: list[Turn] | None = Field(
        None, description="Earlier turns. A question that leans on them is never above `related`."
    )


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


class MatchingStatus(BaseModel):
    model: str = Field(description="The embedding model that the settings choose.")
    state: State = Field(description="Unless it is `ready`, the built-in embedder serves.")
    pending: int = Field(description="This project's texts that await a vector.")


class SimilarQuery(BaseModel):
    limit: int = Field(10, ge=1, le=100)


class SimilarQuestion(BaseModel):
    question: str
    score: float
    count: int = Field(description="How often it was asked among the latest answers.")


class SimilarQuestions(BaseModel):
    items: list[SimilarQuestion]


@blueprint.get("/matching/status", responses={200: MatchingStatus})
@requires(Permission.READ_GOLDEN, Permission.VIEW)
def get_matching_status() -> Response:
    """Tell whether the embedding model serves, and how much is still to be indexed."""
    readiness, pending = matching_status.readiness(), matching_status.pending(current_project())
    return reply(MatchingStatus(model=readiness.model, state=readiness.state, pending=pending))


@blueprint.post("/golden-examples/match", responses={200: Matches})
@for_matching
def match_examples(body: MatchRequest) -> Response:
    """Find the examples that answer a question, best first."""
    return reply(find(body))


def find(body: MatchRequest) -> Matches:
    found = matching.match(voting_project(), **dict(body))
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
    return Matches(matches=matches, prompt=matching.prompt(found))


@blueprint.get("/golden-examples/<example_id>/similar-questions", responses={200: SimilarQuestions})
@requires(Permission.VIEW)
def list_similar_questions(path: ExamplePath, query: SimilarQuery) -> Response:
    """List the recorded questions that are nearest to an example, and are no phrasing yet."""
    draft = similar_questions.Draft.of(golden_examples.get(current_project(), path.example_id))
    items = [
        SimilarQuestion(question=each.recorded.question, score=each.score, count=each.count)
        for each in similar_questions.nearest(current_project(), draft, query.limit)
    ]
    return reply(SimilarQuestions(items=items))
