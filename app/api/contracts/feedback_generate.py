"""The main contract's route that waits for a suggestion."""

import time

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.contracts.feedback_admin import FeedbackPath, for_reviewers
from app.api.guard import current_actor
from app.api.replies import reply
from app.database.transactions import writing
from app.jobs.suggestions import wait_for
from app.lib.limits import Reason
from app.models.suggestions import Progress
from app.services.suggestions import queue as suggestion_queue
from app.services.votes import queries as vote_queries

blueprint = APIBlueprint("feedback_generate", __name__, abp_tags=[Tag(name="Review")])


class Generation(BaseModel):
    instruction: Reason | None = Field(None, description="Guidance for the model.")


class Source(BaseModel):
    kind: str = Field(description="article, incident or golden.")
    id: str
    title: str
    url: str | None = None


class Generated(BaseModel):
    generated_response: str
    tool_calls_made: int
    generation_time_ms: int
    success: bool = True
    error: str | None = None
    sources: list[Source]


class GenerationFailed(BaseModel):
    detail: str
    success: bool = False
    error: str | None = None


@blueprint.post(
    "/feedback/admin/<feedback_id>/generate-response",
    responses={200: Generated, 500: GenerationFailed},
)
@for_reviewers
def generate_response(path: FeedbackPath, body: Generation) -> Response:
    """Have the model draft a better answer from the knowledge base. It changes no feedback."""
    actor, started = current_actor(), time.monotonic()
    with writing():
        vote = vote_queries.get(actor.project, path.feedback_id)
        suggestion_queue.refuse_if_full()
        asked = suggestion_queue.ask(actor, vote, body.instruction)
    suggestion = wait_for(actor.project, asked.public_id)
    if suggestion.progress is not Progress.DONE:
        cause = suggestion.error or "A reviewer cancelled it"
        failed = GenerationFailed(detail=f"Failed to generate response: {cause}", error=cause)
        return reply(failed, 500)
    return reply(
        Generated(
            generated_response=suggestion.text,
            tool_calls_made=suggestion.tool_calls,
            generation_time_ms=round((time.monotonic() - started) * 1000),
            sources=[Source.model_validate(source) for source in suggestion.sources],
        )
    )
