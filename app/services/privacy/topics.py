"""The places where a topic's title, which is a user's question, may have been copied."""

from collections.abc import Collection

import sqlalchemy as sa

from app.models.base import db
from app.models.chats import Message
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.models.webhooks import ABOUT_TOPICS, Delivery, Webhook


def before_messages_deleted(
    project: Project, messages: Collection[Message], *, erasing: bool
) -> None:
    """Triggers take the answers out of their topics. This takes what quotes their questions."""
    if erasing:
        # A name starts out as an edit of the first question.
        ids = [message.id for message in messages]
        theirs = sa.select(TopicAnswer.topic_id, TopicAnswer.own_topic_id).where(
            TopicAnswer.message_id.in_(ids)
        )
        topic_ids = {key for pair in db.session.execute(theirs) for key in pair}
        started = Topic.id.in_(topic_ids), Topic.message_id.in_(ids)
        db.session.execute(sa.update(Topic).where(*started).values(name=None))
    names = {message.external_id for message in messages}
    sent = sa.select(Delivery.id, Delivery.payload).join(Webhook)
    sent = sent.where(Delivery.subject == ABOUT_TOPICS, Webhook.project_id == project.id)
    quoting = [
        delivery_id
        for delivery_id, payload in db.session.execute(sent)
        for topic in payload["data"].get("topics", [payload["data"]])
        if topic["message_id"] in names
    ]
    if quoting:
        db.session.execute(sa.delete(Delivery).where(Delivery.id.in_(quoting)))
