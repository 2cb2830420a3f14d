from datetime import timedelta

import pytest

from app.jobs.privacy import apply_retention
from app.jobs.traces import drop_old_traces
from app.services.traces import expiry
from tests.support.sending import (
    ANSWER,
    CALL,
    ROOT,
    call,
    observation,
    run,
    span,
    three_spans,
)
from tests.support.team import ok
from tests.support.traces import tables_with


def test_parts_go_after_a_day_and_scores_still_find_their_answer(app, team, sender, monkeypatch):
    sender.spans(three_spans())
    sender.score(1, traceId="never-sent", id="s2", comment="zanzibar")
    monkeypatch.setattr(expiry, "KEPT_FOR", timedelta(0))
    run(app, drop_old_traces)
    assert tables_with(app, "the returns page") | tables_with(app, "zanzibar") == set()
    note = {"name": "thumbs", "span_id": CALL, "result": {"label": "thumbs_down"}}
    ok(team.api.post("/v1/span_annotations", json={"data": [note]}))
    assert sender.votes() == [("negative", "u1", None)]


@pytest.mark.parametrize("with_an_answer", [False, True])
def test_erasure_reaches_parts_and_scores(app, team, sender, with_an_answer):
    if with_an_answer:
        sender.spans(three_spans(question="Is it zanzibar?", user="zanzibar"))
        sender.score(comment="zanzibar")
        sender.score(3, id="s2", name="stars", comment="zanzibar")
    title = observation("span", "zanzibar", "Title", **{"user.id": "zanzibar"})
    sender.spans([span(ROOT, title, trace="cd" * 16, name="title")])
    sender.score(id="s3", traceId="later", comment="zanzibar", metadata={"userId": "zanzibar"})
    ok(team.api.delete("/end-users/zanzibar"), 204)
    assert tables_with(app, "zanzibar") == set()


def test_retention_reaches_the_parts_of_an_old_answer(app, team, sender):
    sender.spans(three_spans(question="Is it zanzibar?"))
    with team.operating() as operator:
        operator.project.retention_days = 1
    run(app, apply_retention)
    assert tables_with(app, "zanzibar") == set()


def test_erasure_reaches_the_trace_in_which_a_turn_began(app, team, sender):
    asks = {"type": "function_call", "call_id": "call_7", "name": "find"}
    result = {"type": "function_call_output", "call_id": "call_7", "output": "14"}
    sender.spans([call(CALL, "Is it zanzibar?", [asks], None, trace="cd" * 16)])
    sender.spans([call(ROOT, [result], ANSWER, None, more={"user.id": "u1"})])
    assert (sender.exchanges(), sender.skipped()) == ([("Is it zanzibar?", ANSWER)], "")
    ok(team.api.delete("/end-users/u1"), 204)
    assert tables_with(app, "zanzibar") == set()
