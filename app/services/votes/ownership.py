"""Who may vote on what."""

from app.errors import NotFound
from app.models.chats import Conversation
from app.services.chats.end_users import Proof, Voter


class NotYours(NotFound):
    """Someone else's chat. Most contracts do not let on that it exists."""


def check(
    voter: Voter | None,
    user_id: int | None,
    conversation: Conversation | None,
    what: str = "Message",
) -> bool:
    """Refuse a voter who has no say on the conversation; else tell if they are anonymous.

    `user_id` is of the voter's row, if they have one. A vote with no voter comes from the team.
    """
    if voter is None:
        return False
    if conversation and conversation.owner_id:
        if user_id != conversation.owner_id:
            raise NotYours(f"{what} not found")
        return False
    if voter.proof is Proof.HEADERS:
        refusal = NotYours if conversation and conversation.recorded else NotFound
        raise refusal(f"{what} not found")
    return voter.proof is Proof.HEADERS_FROM_ALLOWED_ORIGIN
