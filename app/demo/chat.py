"""A visitor's chat with the bot, recorded as any backend would record it."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import undefer_group

from app.database.transactions import writing
from app.demo import bot
from app.demo.sample import SUPPORT_AGENT
from app.models.base import Condition, db, new_public_id
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback
from app.models.projects import Project
from app.services.auth import user_tokens
from app.services.chats.end_users import Identity
from app.services.chats.messages import MessageInput
from app.services.votes import recording


@dataclass(frozen=True)
class Chat:
    project: Project
    # Names both the end user and their one conversation.
    visitor: str

    def ask(self, question: str) -> Message:
        reply = bot.reply_to(self.project, question)
        given = MessageInput(
            id=new_public_id(),
            question=question,
            answer=reply.text,
            conversation_id=self.visitor,
            user_id=self.visitor,
            agent_id=SUPPORT_AGENT,
            sources=[reply.source] if reply.source else None,
            golden_example_ids=[reply.golden_example_id] if reply.golden_example_id else None,
            metadata={"basis": reply.basis} | ({"score": reply.score} if reply.score else {}),
        )
        with writing(self.project):
            return db.session.get_one(Message, recording.record(self.project, given).answer.id)

    def widget_token(self) -> str:
        return user_tokens.issue(self.project, Identity.of(self.visitor, None))

    def messages(self) -> Sequence[Message]:
        query = sa.select(Message).where(self._is_ours()).options(undefer_group("context"))
        return db.session.scalars(query.order_by(Message.id)).all()

    def votes(self) -> Sequence[Feedback]:
        query = sa.select(Feedback).join(Message).where(self._is_ours())
        return db.session.scalars(query.order_by(Feedback.updated_at)).all()

    def _is_ours(self) -> Condition:
        named = sa.select(Conversation.id).filter_by(
            project_id=self.project.id, external_id=self.visitor
        )
        return Message.conversation_id.in_(named)
