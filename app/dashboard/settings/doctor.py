"""What `goldloop doctor` prints, as a page."""

from flask import render_template, request

from app.config import settings
from app.dashboard.guard import current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint
from app.doctor import LANGUAGE_MODEL, QUICK_CHECKS, SLOW_CHECKS, findings, outside_services
from app.doctor.findings import Finding, Status
from app.jobs import heartbeat
from app.jobs.suggestions import start_connection_check
from app.llm import connection_check
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("doctor", "/settings/doctor")
menu_entry = MenuEntry("settings", 87, "Doctor", "doctor.show")


def _run(checks: dict[str, findings.Check]) -> list[Finding]:
    return [findings.run(name, check) for name, check in checks.items()]


@blueprint.route("", methods=["GET", "POST"])
@needs(Permission.ADMIN)
def show() -> str:
    """The page posts itself once it has loaded, since the other checks wait for other servers."""
    if request.method == "GET":
        found = _run(QUICK_CHECKS)
        return render_template("settings/doctor.html", findings=found, awaited=SLOW_CHECKS)
    checks, polled = QUICK_CHECKS | SLOW_CHECKS, None
    # A worker tries the language model, because a web process does not load litellm for it.
    if settings().llm_model and heartbeat.of_live_workers():
        start_connection_check(current_project())
        del checks[LANGUAGE_MODEL]
        polled = LANGUAGE_MODEL
    elif settings().llm_model:
        checks[LANGUAGE_MODEL] = lambda: (Status.SKIPPED, "Only a job worker can try it")
    return render_template("settings/doctor.html", findings=_run(checks), polled=polled)


@blueprint.get("/language-model")
@needs(Permission.ADMIN)
def language_model() -> str:
    check = connection_check.latest()
    if check is None or check.is_open:
        return render_template("settings/findings.html", findings=[], polled=LANGUAGE_MODEL)
    found = findings.run(LANGUAGE_MODEL, lambda: outside_services.judge_language_model(check))
    return render_template("settings/findings.html", findings=[found])
