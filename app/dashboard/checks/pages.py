"""The list of bots and runs, a bot's form, and one run set against another."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from app.dashboard.checks.bot_form import SCHEDULES, BotForm
from app.dashboard.checks.run_view import RunView
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, from_htmx, go, page_offset, validated
from app.database.transactions import writing
from app.jobs.checks import end_abandoned
from app.lib import http_client
from app.models.checks import CheckCase, Ending, SavedBot, Verdict
from app.services.checks import ask_queue, people, results, runs, saved_bots
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("checks", "/checks")
menu_entry = MenuEntry("setup", 45, "Checks", "checks.index", icon="check")


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    project = current_project()
    end_abandoned(project)
    page = runs.page(project, PAGE_SIZE, page_offset())
    return render_template(
        "checks/index.html",
        bots=saved_bots.of_project(project),
        host_of=saved_bots.host_of,
        schedules=SCHEDULES,
        page=page,
        counts=results.counts(page.items),
        agreement=results.agreement(project),
    )


@blueprint.get("/bots/new")
@needs(Permission.ADMIN)
def new_bot() -> str:
    return render_template("checks/bot.html", form=BotForm(), bot=None)


@blueprint.post("/bots")
@needs(Permission.ADMIN)
def create_bot() -> ResponseReturnValue:
    choices = validated(BotForm).choices()
    with writing(current_project()):
        bot = saved_bots.create(current_actor(), choices)
    return _saved(bot)


def _saved(bot: SavedBot) -> ResponseReturnValue:
    """A bot that cannot be asked stays on its own page, which says why."""
    is_refused = http_client.refusal_ahead(bot.url)
    page = url_for(".edit_bot", bot_id=bot.public_id) if is_refused else url_for(".index")
    return go(page, "Bot saved")


@blueprint.get("/bots/<bot_id>")
@needs(Permission.ADMIN)
def edit_bot(bot_id: str) -> str:
    bot = saved_bots.get(current_project(), bot_id)
    form, refusal = BotForm(obj=bot), http_client.refusal_ahead(bot.url)
    return render_template("checks/bot.html", form=form, bot=bot, refusal=refusal)


@blueprint.post("/bots/<bot_id>")
@needs(Permission.ADMIN)
def save_bot(bot_id: str) -> ResponseReturnValue:
    choices = validated(BotForm).choices()
    with writing(current_project()):
        bot = saved_bots.get(current_project(), bot_id)
        saved_bots.change(current_actor(), bot, choices)
    return _saved(bot)


@blueprint.post("/bots/<bot_id>/delete")
@needs(Permission.ADMIN)
def delete_bot(bot_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        saved_bots.delete(current_actor(), saved_bots.get(current_project(), bot_id))
    return go(url_for(".index"), "Bot deleted")


@blueprint.post("/bots/<bot_id>/run")
@needs(Permission.REVIEW)
def run_now(bot_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        bot = saved_bots.get(current_project(), bot_id)
        run = saved_bots.start(current_actor(), bot, request.form.get("model", "").strip())
    return go(url_for(".show", run_id=run.public_id))


@blueprint.get("/runs/<run_id>")
@needs(Permission.VIEW)
def show(run_id: str, judged: CheckCase | None = None) -> str:
    end_abandoned(current_project())
    view = RunView.of(current_project(), runs.get(current_project(), run_id))
    return render_template("checks/run.html", view=view, run=view.run, judged=judged)


@blueprint.get("/runs/<run_id>/progress")
@needs(Permission.VIEW)
def show_progress(run_id: str) -> ResponseReturnValue:
    end_abandoned(current_project())
    run = runs.get(current_project(), run_id)
    if not run.is_running:
        return go(url_for(".show", run_id=run_id))
    return render_template("checks/progress.html", run=run, counts=results.counts_of(run))


@blueprint.post("/runs/<run_id>/cancel")
@needs(Permission.REVIEW)
def cancel(run_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        runs.stop(current_project(), runs.get(current_project(), run_id), Ending.CANCELLED)
    return go(url_for(".show", run_id=run_id))


@blueprint.post("/runs/<run_id>/cases/<case_id>/<any(pass, fail, undo):verdict>")
@needs(Permission.REVIEW)
def judge(run_id: str, case_id: str, verdict: str) -> ResponseReturnValue:
    with writing(current_project()):
        run = runs.get(current_project(), run_id)
        case = results.case(run, case_id)
        people.judge(current_actor(), run, case, None if verdict == "undo" else Verdict(verdict))
    return show(run_id, case) if from_htmx() else go(url_for(".show", run_id=run_id))


blueprint.add_app_template_global(ask_queue.is_waiting_to_start)
