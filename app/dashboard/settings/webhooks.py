"""Webhooks, and the log of what each was sent."""

import json

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import BooleanField, SelectChoice, SelectField, SelectMultipleField, StringField
from wtforms.validators import DataRequired, Length

from app.dashboard.fields import stripped
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, go, page_offset, validated
from app.database.transactions import release_connection, writing
from app.lib import http_client, text
from app.lib.limits import MAX_ID, MAX_URL
from app.models.base import new_public_id
from app.models.feedback import FeedbackType
from app.models.webhooks import Event, Format
from app.services.projects.permissions import Permission
from app.services.webhooks import deliveries, endpoints, sending

blueprint = PageBlueprint("webhooks", "/settings/webhooks")
menu_entry = MenuEntry("settings", 60, "Webhooks", "webhooks.index")

_MEANINGS = {
    Event.FEEDBACK_CREATED: "A new vote",
    Event.FEEDBACK_UPDATED: "A vote is flipped, or its reason changes",
    Event.FEEDBACK_STATUS_CHANGED: "A vote is approved, dismissed or reopened",
    Event.FEEDBACK_DELETED: "A vote is withdrawn, deleted or erased",
    Event.GOLDEN_CREATED: "A new golden example",
    Event.GOLDEN_UPDATED: "An example is edited, confirmed, retired or flagged",
    Event.GOLDEN_DELETED: "An example is deleted",
    Event.REVIEW_ASSIGNED: "An item or a proposal is given to a colleague",
    Event.CHECK_REGRESSED: "A check finishes with regressions",
    Event.INSIGHTS_DIGEST: "The weekly digest, on Monday morning",
    Event.TOPIC_ALERT: "A topic’s dislikes jump",
}


class WebhookForm(FlaskForm):  # type: ignore[misc]
    url = StringField("Address", [DataRequired(), Length(max=MAX_URL)], filters=[stripped])
    format = SelectField(
        "Format",
        choices=[SelectChoice("json", "JSON"), SelectChoice("slack", "Slack")],
        default="json",
    )
    events = SelectMultipleField(
        "Events",
        choices=[SelectChoice(event.value, meaning) for event, meaning in _MEANINGS.items()],
        default=[Event.FEEDBACK_CREATED, Event.FEEDBACK_UPDATED],
    )
    feedback_type = SelectField(
        "Votes",
        choices=[
            SelectChoice("", "All"),
            SelectChoice("negative", "Negative only"),
            SelectChoice("positive", "Positive only"),
        ],
        default="",
    )
    agent_id = StringField("Agent", [Length(max=MAX_ID)], filters=[stripped])
    include_auto = BooleanField(
        "Include auto-approved examples", description="Each is a user’s chat that nobody has read."
    )
    enabled = BooleanField("Send events", description="Events are not kept while it is off.")

    def choices(self, *, enabled: bool) -> endpoints.Choices:
        return endpoints.Choices(
            url=self.url.data or "",
            format=Format(self.format.data),
            events=list(dict.fromkeys(self.events.data or ())),
            feedback_type=FeedbackType(self.feedback_type.data)
            if self.feedback_type.data
            else None,
            agent_id=self.agent_id.data or None,
            include_auto=self.include_auto.data,
            enabled=enabled,
        )


@blueprint.context_processor
def _helpers() -> dict[str, object]:
    return {
        "host_of": endpoints.host_of,
        "indented": lambda payload: json.dumps(payload, indent=2, ensure_ascii=False),
    }


@blueprint.get("")
@needs(Permission.ADMIN)
def index() -> str:
    latest = {hook: deliveries.latest(hook) for hook in endpoints.of_project(current_project())}
    return render_template("settings/webhooks.html", latest=latest, form=WebhookForm())


@blueprint.post("")
@needs(Permission.ADMIN)
def create() -> ResponseReturnValue:
    choices = validated(WebhookForm).choices(enabled=True)
    with writing(current_project()):
        webhook = endpoints.create(current_actor(), choices)
    return go(url_for(".show", webhook_id=webhook.public_id), "Webhook added")


@blueprint.get("/<webhook_id>")
@needs(Permission.ADMIN)
def show(webhook_id: str) -> str:
    webhook = endpoints.get(current_project(), webhook_id)
    return render_template(
        "settings/webhook.html",
        webhook=webhook,
        refusal=http_client.refusal_ahead(webhook.url),
        form=WebhookForm(obj=webhook),
        log=deliveries.log(webhook, PAGE_SIZE, page_offset()),
        failed=deliveries.count_failed(webhook),
    )


@blueprint.post("/<webhook_id>")
@needs(Permission.ADMIN)
def save(webhook_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        webhook, form = endpoints.get(current_project(), webhook_id), validated(WebhookForm)
        endpoints.change(current_actor(), webhook, form.choices(enabled=form.enabled.data))
    return go(url_for(".show", webhook_id=webhook_id), "Saved")


@blueprint.post("/<webhook_id>/test")
@needs(Permission.ADMIN)
def send_test(webhook_id: str) -> ResponseReturnValue:
    """The request sends it, not the worker, so that the next page can show the receiver's reply."""
    project = current_project()
    webhook = endpoints.get(project, webhook_id)
    event_id, payload = new_public_id(), deliveries.test_payload(project)
    release_connection()
    attempt = sending.send(webhook, event_id, payload)
    with writing(project):
        deliveries.log_test(endpoints.get(project, webhook_id), event_id, payload, attempt)
    return go(url_for(".show", webhook_id=webhook_id), "Delivered" if attempt.delivered else None)


@blueprint.post("/<webhook_id>/retry")
@needs(Permission.ADMIN)
def retry(webhook_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        webhook = endpoints.get(current_project(), webhook_id)
        count = deliveries.send_again(webhook, request.form.get("delivery"))
    return go(url_for(".show", webhook_id=webhook_id), f"{text.plural(count, 'event')} queued")


@blueprint.post("/<webhook_id>/rotate-secret")
@needs(Permission.ADMIN)
def rotate_secret(webhook_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        endpoints.rotate_secret(current_actor(), endpoints.get(current_project(), webhook_id))
    return go(url_for(".show", webhook_id=webhook_id), "Secret rotated")


@blueprint.post("/<webhook_id>/delete")
@needs(Permission.ADMIN)
def delete(webhook_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        endpoints.delete(current_actor(), endpoints.get(current_project(), webhook_id))
    return go(url_for(".index"), "Webhook deleted")
