"""A server and a worker are killed with every kind of job half done, and a second worker runs."""

import io
import json
import re
from contextlib import ExitStack
from datetime import timedelta
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from app.config import Settings
from app.factory import create_app
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.suggestions import Suggestion
from app.models.todos import Task, Todo
from tests.support import checks, databases, open_webui, topics, traffic
from tests.support.browsers import serving
from tests.support.hooks import add_webhook
from tests.support.leases import let_leases_run_out
from tests.support.scripted_model import Say, ScriptedModel
from tests.support.sending import Sender, three_spans
from tests.support.team import Team, ok
from tests.support.waiting import eventually
from tests.support.web_server import WebServer

ROWS, BULK_VOTES = 1200, 14
# Each kind of job, and the transaction that it does not get to. Many claim their work in the first.
HALTS_BEFORE = {
    "answer_model_requests": 2,
    "apply_changed_retention": 2,
    "apply_retention": 1,
    "ask_saved_bots": 4,
    "check_connection": 2,
    "count_quiet_days": 2,
    "deliver_webhooks": 2,
    "embed_texts": 1,
    "finish_waiting_traces": 1,
    "group_answers": 1,
    "index_answers": 2,
    "judge_answers": 2,
    "run_bulk_actions": 2,
    "run_imports": 3,
    "run_suggestions": 2,
    "sync_open_webui": 2,
}


@pytest.fixture
def site(installation):
    """The installation's app in this process, and the servers that its jobs call."""
    with ExitStack() as stack:
        model = stack.enter_context(ScriptedModel())
        model.plays(Say(json.dumps({"reason": "It says so.", "verdict": "pass"})))
        webui = open_webui.OpenWebUi()
        webui.url = stack.enter_context(serving(webui.app))
        chosen = {
            "llm_model": "openai/scripted",
            "llm_api_base": model.url,
            "llm_timeout": "600",
            "allow_private_addresses": "true",
        }
        installation.environment |= {f"GOLDLOOP_{name.upper()}": chosen[name] for name in chosen}
        url = installation.environment["GOLDLOOP_DATABASE_URL"] or None
        app = create_app(Settings(data_dir=installation.data_dir, database_url=url, **chosen))
        stack.callback(databases.disconnect, app)
        yield SimpleNamespace(
            app=app,
            webui=webui,
            bot=stack.enter_context(checks.ScriptedBot()),
            receiver=stack.enter_context(WebServer()),
        )


# Each of these sets work going in a project of its own, and yields. It then waits for the result.


def a_bots_run(team, admin, site):
    questions = checks.add_examples(team, 3)
    checks.save_bot(admin, site.bot.url, concurrency=1)
    admin.post(f"{checks.bot_page(admin)}/run")
    yield
    eventually(lambda: checks.latest(team)["state"] == "finished")
    # The answer that was under way is lost, because no question may be asked twice.
    run = checks.latest(team)
    assert (site.bot.questions, run["passed"], run["errors"]) == (questions, 2, 1)


def a_judged_case(team, admin, site):
    checks.add_examples(team, 1)
    run = checks.checked(team, "About a month.")
    yield
    eventually(lambda: checks.verdicts(checks.read(team, run)) == [("pass", "model")])


def requests_to_the_model(team, admin, site):
    vote = team.rated()
    admin.post(f"inbox/{vote}/suggestions")
    rewordings = admin.post(f"phrasings/rewordings?item={vote}").attribute("[hx-get]", "hx-get")
    admin.post("settings/suggestions/test")
    yield
    eventually(lambda: "It says so" in admin.get(rewordings).response.text)
    eventually(lambda: "did not call" in admin.get("settings/suggestions/test").response.text)
    eventually(lambda: "job worker stopped" in (scalar(team, sa.select(Suggestion.error)) or ""))


def a_webhook(team, admin, site):
    add_webhook(team, site.receiver.url, events=["feedback.created"])
    team.rated()
    yield
    eventually(lambda: len(site.receiver.requests) == 2)
    assert len({headers["webhook-id"] for _, _, headers, _ in site.receiver.requests}) == 1


def an_import(team, admin, site):
    team.switch(auto_approve_positive=False)
    rows = "".join(f"When?,At {number}.,up\n" for number in range(ROWS))
    file = io.BytesIO(f"question,answer,vote\n{rows}".encode()), "votes.csv"
    report = admin.submit("transfer/uploads", kind="feedback", file=[file]).response.location
    admin.post(f"{report}/start")
    yield
    eventually(lambda: admin.get(report).texts("#report .badge") == ["Done"])
    assert admin.get(report).text_of("#imported") == f"{ROWS:,}"
    assert team.stats()["positive_count"] == ROWS


def a_sync_with_open_webui(team, admin, site):
    rating = site.webui.rate(-1)
    admin.post("connect/open-webui", url=site.webui.url, key=open_webui.KEY)
    yield
    assert [vote["id"] for vote in eventually(team.listed)] == [rating]


def a_bulk_action(team, admin, site):
    for number in range(BULK_VOTES):
        team.rated(id=f"m{number}")
    admin.post("inbox/selected/dismiss", everything="y")
    yield
    eventually(lambda: team.stats()["dismissed_count"] == BULK_VOTES)


def retention(team, admin, site):
    team.rated()
    with team.operating() as operator:
        for model in (Message, Feedback):
            ours = sa.update(model).filter_by(project_id=operator.project.id)
            db.session.execute(ours.values(created_at=utc_now() - timedelta(days=31)))
    admin.post("settings/privacy/retention", days="30", confirmed="y")
    yield
    eventually(lambda: team.listed() == [])


def a_trace_without_its_root(team, admin, site):
    sender = Sender(team)
    _root, *children = three_spans()
    sender.spans(children)
    yield
    eventually(sender.answers)


def a_document_and_a_topic(team, admin, site):
    team.add_document("refunds", "Refunds", "Within 30 days.")
    team.rated(question="How do I lock my card?")
    yield
    eventually(lambda: ok(team.api.get("/documents/refunds"))["indexed"])
    eventually(lambda: topics.counts(team) == [("How do I lock my card?", 1, 0, 1)])


def a_day_to_count(team, admin, site):
    team.rated()
    yield
    with team.operating() as operator:
        own = sa.select(sa.func.count()).where(Todo.project_id == operator.project.id)
    eventually(lambda: scalar(team, own) == 0)
    assert (team.stats()["negative_count"], len(team.listed(search="refund"))) == (1, 1)


KINDS = (
    *(a_day_to_count, a_trace_without_its_root, a_bots_run, a_judged_case, requests_to_the_model),
    *(a_webhook, an_import, a_sync_with_open_webui, a_bulk_action, retention),
    a_document_and_a_topic,
)


def scalar(team, query):
    with team.app.app_context():
        return db.session.scalar(query)


def leases(team):
    """Each lease's token, and when it ends. A day's is not renewed, since any vote breaks it."""
    with team.app.app_context():
        query = sa.select(Todo.lease, Todo.leased_until).where(Todo.lease.is_not(None))
        return dict(db.session.execute(query.where(Todo.task != Task.COUNT_DAY)).all())


def halted(worker):
    assert worker.process.poll() is None, worker.output
    return set(re.findall(r"Halted (\w+)", worker.output))


def test_no_job_and_no_acknowledged_vote_is_lost(installation, site):
    under_way = []
    for number, kind in enumerate(KINDS):
        team = Team(site.app, f"acme/project-{number}")
        under_way.append(kind(team, team.login("admin"), site))
        next(under_way[-1])
    team = Team(site.app, "acme/support")
    server = installation.serve("--workers", 1, "--no-jobs")
    doomed = installation.start_stalling_worker(HALTS_BEFORE)
    try:
        eventually(lambda: halted(doomed) == HALTS_BEFORE.keys(), seconds=90)

        # While it lives it renews its leases, and a second worker leaves its work alone.
        held = leases(team)
        survivor = installation.start("worker")
        eventually(lambda: all(leases(team)[token] > until for token, until in held.items()))
        with traffic.Voters(server, team.key) as voters:
            voters.wait_for_more()
            eventually(lambda: topics.counts(team))
            assert leases(team).keys() >= held.keys()
            assert (len(site.receiver.requests), len(site.bot.questions)) == (1, 1)
            server.kill()
    finally:
        doomed.kill()

    let_leases_run_out(team)
    for work in under_way:
        next(work, None)
    with site.app.app_context():
        assert voters.acknowledged <= set(db.session.scalars(sa.select(Feedback.public_id)))
    assert "Traceback" not in doomed.output + survivor.output
