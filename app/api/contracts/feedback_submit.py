"""The voter's half of the main contract."""

from typing import Any

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field, RootModel, field_validator, model_validator
from pydantic_core import PydanticCustomError

from app.api import vote_commits
from app.api.contracts.feedback_schemas import FeedbackResponse
from app.api.guard import current_project, current_voter, for_voters, voting_project
from app.api.replies import no_content, reply
from app.api.throttle import writing_for_voter
from app.lib.limits import Id, Reason, Text
from app.models.feedback import FeedbackType, Origin
from app.services.votes import inputs, vote_changes

blueprint = APIBlueprint("feedback_submit", __name__, abp_tags=[Tag(name="Voting")])


class Submission(BaseModel):
    message_id: Id
    feedback_type: FeedbackType
    reason: Reason | None = None
    question: Text | None = Field(None, description="For a message that is not recorded.")
    answer: Text | None = Field(None, description="For a message that is not recorded.")

    @field_validator("feedback_type", mode="before")
    @classmethod
    def _known_type(cls, value: Any) -> Any:
        if value not in ("positive", "negative"):
            message = "Invalid feedback type. Must be 'positive' or 'negative'"
            raise PydanticCustomError("verbatim", message)
        return value

    @model_validator(mode="after")
    def _both_texts_or_neither(self) -> "Submission":
        if (self.question is None) != (self.answer is None):
            raise ValueError("question and answer: send both, or neither")
        return self


class MessagePath(BaseModel):
    message_id: Id


class OwnFeedback(RootModel[FeedbackResponse | None]):
    """Null when the caller has not voted on the message."""


class VoterConfig(BaseModel):
    require_reason_positive: bool
    require_reason_negative: bool


@blueprint.post("/feedback", responses={201: FeedbackResponse}, strict_slashes=False)
@for_voters
def submit_feedback(body: Submission) -> Response:
    """Vote on an answer. Voting again replaces the earlier vote."""
    project = voting_project()
    given = inputs.VoteInput(voter=current_voter(), origin=Origin.FEEDBACK, **vars(body))
    inputs.check_required_reason(project, given)
    return reply(FeedbackResponse.model_validate(vars(vote_commits.cast(project, given))), 201)


@blueprint.get("/feedback/message/<path:message_id>", responses={200: OwnFeedback})
@for_voters
def get_own_feedback(path: MessagePath) -> Response:
    """Read your own vote on a message."""
    vote = vote_changes.own(current_project(), current_voter().identity, path.message_id)
    return reply(FeedbackResponse.of(vote) if vote else None)


@blueprint.delete("/feedback/message/<path:message_id>", responses={204: None})
@for_voters
def withdraw_feedback(path: MessagePath) -> Response:
    """Withdraw your own vote on a message, if there is one."""
    project, voter = current_project(), current_voter()
    with writing_for_voter(project):
        if vote := vote_changes.own(project, voter.identity, path.message_id):
            vote_changes.withdraw(project, vote)
    return no_content()


@blueprint.get("/feedback/config", responses={200: VoterConfig})
@for_voters
def get_voter_config() -> Response:
    """Read which votes need a reason."""
    return reply(VoterConfig.model_validate(voting_project(), from_attributes=True))
