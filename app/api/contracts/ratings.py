"""The ratings contract: 1 or -1 on a message of one's own."""

from datetime import datetime
from typing import Annotated, Any, Literal

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field, StringConstraints, field_validator

from app.api import vote_commits
from app.api.errors import short_errors
from app.api.guard import current_voter, for_named_voters, voting_project
from app.api.replies import reply
from app.errors import Forbidden
from app.models.feedback import FeedbackType, Origin
from app.services.votes.inputs import VoteInput
from app.services.votes.ownership import NotYours

blueprint = APIBlueprint("ratings", __name__, url_prefix="/api/v1", abp_tags=[Tag(name="Ratings")])


class RatedMessage(BaseModel):
    messageId: str = Field(pattern="^[a-f0-9]{24}$")  # noqa: N815


class Rating(BaseModel):
    rating: Literal[1, -1]
    feedback: Annotated[str, StringConstraints(max_length=1000)] | None = None

    @field_validator("rating", mode="before")
    @classmethod
    def _a_number(cls, value: Any) -> int:
        # True equals 1 in Python.
        if isinstance(value, bool) or value not in (1, -1):
            raise ValueError("must be 1 or -1")
        return int(value)


class StoredRating(BaseModel):
    message_id: str
    rating: Literal[1, -1]
    feedback: str | None
    updated_at: datetime


@blueprint.post(
    "/messages/<messageId>/feedback", responses={200: StoredRating, **short_errors(403, 404)}
)
@for_named_voters
def rate_message(path: RatedMessage, body: Rating) -> Response:
    """Like or dislike a message. Rating it again overwrites the earlier rating."""
    given = VoteInput(
        voter=current_voter(),
        feedback_type=FeedbackType.POSITIVE if body.rating == 1 else FeedbackType.NEGATIVE,
        origin=Origin.RATINGS,
        reason=body.feedback,
        message_id=path.messageId,
    )
    try:
        vote = vote_commits.cast(voting_project(), given)
    except NotYours:
        raise Forbidden("Only the owner of the conversation can rate this message") from None
    return reply(
        StoredRating(
            message_id=path.messageId,
            rating=body.rating,
            feedback=vote.reason,
            updated_at=vote.updated_at,
        )
    )
