"""goldloop check. It needs no database, and reaches the server and the bot over HTTP."""

import os
import signal
import sys
import time
from collections import deque
from contextlib import closing
from pathlib import Path
from typing import Any

import click
from flask import Flask
from pydantic import ValidationError

from app.cli import check_output
from app.cli.check_client import Client
from app.cli.context import json_option
from app.config import Settings
from app.errors import GoldloopError, Invalid, Unavailable
from app.lib import limits
from app.services.checks import endpoints, snapshots
from app.services.checks.answers import Answer
from app.services.checks.asking import Asker
from app.services.checks.endpoints import Endpoint
from app.services.checks.reports import RunReport
from app.services.checks.snapshots import Selection

_SEND_SECONDS = 1
_POLL_SECONDS = 0.5
_LOG_SECONDS = 10


class CouldNotRun(click.ClickException):
    exit_code = 2


class _Progress:
    """One line that is rewritten on a terminal, and a line now and then in a log."""

    def __init__(self, label: str, total: int) -> None:
        self._label, self._total, self._shown_at = label, total, time.monotonic()

    def show(self, done: int) -> None:
        line, is_last = f"{self._label} {done:,} of {self._total:,}", done == self._total
        if sys.stderr.isatty():
            click.echo(f"\r{line}", err=True, nl=is_last)
        elif is_last or time.monotonic() - self._shown_at > _LOG_SECONDS:
            self._shown_at = time.monotonic()
            click.echo(line, err=True)


@click.command()
@click.option("--server", required=True, metavar="URL", help="Goldloop's address.")
@click.option("--bot", required=True, metavar="URL", help="An OpenAI-compatible base address.")
@click.option("--model", help="The model to ask the bot for.")
@click.option("--name", help="A run is compared with the last one of its name.")
@click.option("--body", metavar="JSON", help='For any JSON endpoint: {"q": "{{question}}"}.')
@click.option("--answer-path", metavar="PATH", help="Where its reply has the answer: data.0.text.")
@click.option("--key-header", metavar="NAME", help="Send the bot's key in this header, as it is.")
@click.option("--agent", "agent_id", help="Only the examples that this agent is given.")
@click.option("--limit", type=click.IntRange(1, snapshots.MAX_CASES), help="Only the newest.")
@click.option(
    "--phrasings",
    type=click.IntRange(0, snapshots.MAX_PHRASINGS),
    default=0,
    help="Also ask this many other phrasings of each example.",
)
@click.option(
    "--concurrency",
    type=click.IntRange(1, endpoints.MAX_CONCURRENCY),
    default=endpoints.DEFAULT_CONCURRENCY,
    show_default=True,
    help="Questions at once.",
)
@click.option(
    "--timeout",
    type=click.FloatRange(0, endpoints.MAX_TIMEOUT, min_open=True),
    default=endpoints.DEFAULT_TIMEOUT,
    show_default=True,
    help="Seconds for each question, with its retries.",
)
@click.option(
    "--judge-timeout",
    type=click.FloatRange(0, min_open=True),
    default=300,
    show_default=True,
    help="Seconds to wait for the model's next verdict.",
)
@click.option("--only-regressions", is_flag=True, help="Allow failures that are not regressions.")
@click.option("--fail-on-unsure", is_flag=True, help="Exit with 1 for an unsure case too.")
@click.option("--junit", type=click.Path(dir_okay=False, path_type=Path), help="Write JUnit XML.")
@json_option
def check(
    junit: Path | None, as_json: bool, only_regressions: bool, fail_on_unsure: bool, **options: Any
) -> None:
    """Ask a bot the approved examples' questions, and judge its answers.

    Goldloop's key is read from GOLDLOOP_API_KEY, and the bot's from GOLDLOOP_BOT_KEY. The exit
    status is 1 for a failed or errored case, and 2 if the check could not run.
    """
    try:
        if junit:
            # A bad path shows now, and no earlier run's file is left to be taken for this one's.
            junit.parent.mkdir(parents=True, exist_ok=True)
            junit.write_bytes(check_output.unfinished_junit())
        with _outside_the_server().app_context():
            run = _run(options)
        if junit:
            strictness = {"only_regressions": only_regressions, "fail_on_unsure": fail_on_unsure}
            junit.write_bytes(check_output.junit(run, **strictness))
    except ValidationError as error:
        raise CouldNotRun(limits.describe(error)) from None
    except (GoldloopError, OSError) as error:
        raise CouldNotRun(str(error)) from None
    if as_json:
        click.echo(run.model_dump_json())
    elif run.cases:
        click.echo("\n".join(check_output.report(run)))
    if problem := check_output.why_incomplete(run):
        raise CouldNotRun(problem)
    failures = run.regressions if only_regressions else run.failed
    if failures or run.errors or (fail_on_unsure and run.unsure):
        sys.exit(1)


def _outside_the_server() -> Flask:
    """The addresses are the user's own, on their own machine, so private ones are allowed."""
    app = Flask(__name__)
    app.config["GOLDLOOP"] = Settings.model_construct(allow_private_addresses=True)
    return app


def _run(options: dict[str, Any]) -> RunReport:
    if not (key := os.environ.get("GOLDLOOP_API_KEY", "").strip()):
        raise Invalid("Set GOLDLOOP_API_KEY to a key with feedback.review and feedback.view")
    shared = "key_header", "model", "body", "answer_path", "concurrency", "timeout"
    endpoint = Endpoint(
        url=options["bot"],
        key=os.environ.get("GOLDLOOP_BOT_KEY", "").strip(),
        **{name: options[name] for name in shared},
    )
    client = Client(options["server"], key)
    run = client.start(Selection.model_validate(options))
    if not run.cases:
        return run
    # CI stops a job with SIGTERM, which should cancel the run as Ctrl+C does.
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _ask(client, run, endpoint)
        _wait_for_verdicts(client, run, options["judge_timeout"])
    except BaseException:
        client.cancel(run.id)
        raise
    finally:
        signal.signal(signal.SIGTERM, handler)
    return client.read(run.id, cases=True)


def _ask(client: Client, run: RunReport, endpoint: Endpoint) -> None:
    waiting, unsent = deque(run.cases), list[Answer]()
    progress, sent_at = _Progress("Asked", run.total), time.monotonic()
    with closing(Asker(endpoint, run.id)) as asker:
        while waiting or asker.in_flight:
            while waiting and asker.free_places:
                case = waiting.popleft()
                asker.ask(case.id, case.question)
            unsent += asker.collect(_SEND_SECONDS)
            progress.show(run.total - len(waiting) - asker.in_flight)
            if time.monotonic() - sent_at > _SEND_SECONDS:
                client.send(run.id, unsent)
                unsent, sent_at = [], time.monotonic()
    client.send(run.id, unsent)


def _wait_for_verdicts(client: Client, run: RunReport, patience: float) -> None:
    progress, decided, moved_at = _Progress("Judged", run.total), 0, time.monotonic()
    while (now := client.read(run.id, cases=False)).state == "running":
        if now.decided > decided:
            decided, moved_at = now.decided, time.monotonic()
        elif time.monotonic() - moved_at > patience:
            raise Unavailable(f"No verdict came in {patience:g} seconds. Is a job worker running?")
        progress.show(decided)
        time.sleep(_POLL_SECONDS)
    progress.show(run.total)


commands = (check,)
