"""The events of Inkeep's chat widget. Its thumbs come here with their question and answer."""

from typing import Any

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field, ValidationError

from app.api import throttle
from app.api.contracts.tenants import cast_as_voter
from app.api.errors import problems
from app.api.guard import current_voter, for_named_voters
from app.api.replies import no_content
from app.errors import Invalid
from app.lib import limits
from app.lib.limits import Id, Label, Reason, Text
from app.models.feedback import FeedbackType, Origin
from app.services.votes.inputs import VoteInput

blueprint = APIBlueprint("inkeep_events", __name__, abp_tags=[Tag(name="Tenants")])

_THUMBS = {f"assistant_{kind}_feedback_submitted": kind for kind in FeedbackType}


class WidgetEvent(BaseModel):
    type: Label = Field(description=f"Only {' and '.join(_THUMBS)} are kept.")
    metadata: dict[str, Any] = Field(
        {}, description="A thumb's conversationId, messageId, question, answer and details."
    )
    properties: dict[str, Any] = Field({}, description="The same, as `onEvent` is given them.")


class _Thumb(BaseModel):
    conversation_id: Id | None = Field(None, alias="conversationId")
    message_id: Id = Field(alias="messageId")
    question: Text | None = None
    answer: Text | None = None
    reason: Reason | None = Field(None, alias="details")


@blueprint.post("/run/v1/events", responses={204: None, **problems(blueprint)})
@for_named_voters
def log_event(body: WidgetEvent) -> Response:
    """Take a thumb as a vote, and ignore any other event."""
    if body.type not in _THUMBS:
        # The widget reports each message and click, which must not use up the user's votes.
        throttle.take_unspent()
        return no_content()
    try:
        thumb = _Thumb.model_validate(body.properties | body.metadata)
    except ValidationError as error:
        raise Invalid(f"metadata.{limits.describe(error)}") from None
    cast_as_voter(
        VoteInput(
            voter=current_voter(),
            feedback_type=_THUMBS[body.type],
            origin=Origin.TENANTS,
            may_come_early=True,
            **vars(thumb),
        )
    )
    return no_content()
