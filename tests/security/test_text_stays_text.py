"""Markup is planted wherever users, bots, files and models can put text, and each page opened."""

import io

from app.jobs.imports import run_imports
from app.jobs.suggestions import run_suggestions
from app.jobs.topics import group_answers
from tests.support.contracts import SIGNALS, signed_in
from tests.support.hooks import add_webhook
from tests.support.routes import plain_project_pages
from tests.support.scripted_model import Say
from tests.support.topics import ranked

SCRIPT = "<script>x</script>"
MARKUP = (
    f"\"'></textarea></title>{SCRIPT}<img src=x onerror=x> "
    "[a](javascript:x) ![i](https://t.example/p) {0} {{ 7*7 }}"
)


def run(team, job, *arguments):
    with team.app.app_context():
        job(*arguments)


def vote_with_markup(team, id):
    labels = dict.fromkeys(("question", "answer", "agent_id", "model", "trace_id"), MARKUP)
    call = {"id": MARKUP, "function": {"name": MARKUP, "arguments": MARKUP}}
    team.record(
        id,
        **labels,
        user_id=MARKUP,
        user_email=MARKUP,
        history=[{"role": MARKUP, "name": MARKUP, "content": MARKUP, "tool_calls": [call]}],
        sources=[{"title": MARKUP, "url": "javascript:x", "text": MARKUP}],
        metadata={MARKUP: MARKUP},
    )
    edit = {"message_id": id, "signal": "edit", "reason": MARKUP}
    signed_in(team, MARKUP).post(SIGNALS, json=edit)
    return team.vote("negative", MARKUP, id, reason=MARKUP)["id"]


def pages_of_an_upload(team, admin):
    cell = MARKUP.replace('"', '""')
    rows = f'question,answer,vote,"{cell}"\n"{cell}",A,up,1\nQ,A,"{cell[:40]}",2\n'
    file = io.BytesIO(rows.encode()), "<img src=x onerror=x>.csv"
    address = admin.submit("transfer/uploads", kind="feedback", file=file).response.location
    preview = admin.get(address)
    admin.post(f"{address}/start")
    run(team, run_imports)
    return [preview, admin.get(address)]


def test_markup_is_shown_as_it_was_written_and_never_runs(app, team, model):
    admin, webhook = team.login("admin"), add_webhook(team, agent_id=MARKUP)
    team.add_document(MARKUP, MARKUP, MARKUP, url="javascript:x", application=MARKUP)
    pending, _, reviewed, dismissed = (vote_with_markup(team, f"{n}{MARKUP}") for n in range(4))
    example = team.resolve(reviewed, f"New {MARKUP}")["golden_example_id"]
    team.api.patch(f"/golden-examples/{example}", json={"phrasings": [f"Or {MARKUP}"]})
    team.decide("dismiss", dismissed, reason=MARKUP)
    model.plays(Say(calls=[("search_knowledge_base", {"query": MARKUP})]), Say(f"Or {MARKUP}"))
    admin.post(f"inbox/{pending}/suggestions", instruction=MARKUP)
    run(team, run_suggestions)
    run(team, group_answers)

    showing = [
        *(admin.get("inbox", status="all", item=each) for each in (pending, reviewed, dismissed)),
        *(admin.get(path, search=MARKUP) for path in ("inbox", "library", "knowledge")),
        *map(admin.get, ("stats", "topics", "settings/audit-log", f"inbox/{pending}/related")),
        *map(admin.get, (f"library/{example}", f"settings/webhooks/{webhook.public_id}")),
        admin.get("library/try", question=MARKUP),
        admin.get(f"topics/{ranked(team)[0].id}", agent=MARKUP),
        admin.get("knowledge/document", id=MARKUP),
        admin.get("knowledge/write", id=MARKUP),
        admin.post(f"inbox/{pending}/preview", answer=MARKUP),
        admin.post("settings/privacy/look-up", user_id=MARKUP),
        *pages_of_an_upload(team, admin),
    ]
    # Each page is also checked for scripts and handlers as it is read.
    for page in showing:
        assert SCRIPT in page.text_of("body"), page.response.request.url
    for page in (*showing, *map(admin.get, plain_project_pages(app))):
        assert not page.has("img[src=x], img[src^=http], a[href^=javascript]")
