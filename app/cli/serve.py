"""goldloop serve, and goldloop worker."""

import ipaddress
import os
import signal
import sys
import threading
from contextlib import nullcontext

import click
from flask import Flask

from app.cli import logs, processes, server
from app.config import load_settings, settings
from app.core import create_core_app
from app.database.transactions import writing
from app.models.base import db
from app.services.staff import one_time_links
from app.web import metrics

_NO_PROXY = (
    "Warning: other machines can reach this server, and GOLDLOOP_TRUSTED_PROXIES is not set. "
    "On the internet, put it behind a reverse proxy that buffers requests: without one, "
    "a few slow clients can occupy all of its threads."
)

port_option = click.option("--port", default=8000, show_default=True, type=click.IntRange(1, 65535))


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True)
@port_option
@click.option(
    "--workers",
    type=click.IntRange(1, 64),
    default=min(os.cpu_count() or 1, 4),
    help="Web processes. One for each core by default, up to 4.",
)
@click.option("--no-jobs", is_flag=True, help="Leave background work to a separate worker.")
def serve(host: str, port: int, workers: int, no_jobs: bool) -> None:
    """Run the web server and the job worker."""
    # The import is here, because loading the routes would slow every other command's start.
    from app.factory import create_app

    configured = load_settings()
    address = ipaddress.ip_address(server.free_address(host, port))
    if not address.is_loopback and not configured.proxies:
        click.echo(_NO_PROXY, err=True)
    with metrics.shared_between_processes() if configured.metrics_token else nullcontext():
        # The app is made here too, so that the forked web processes share its loaded code.
        greeting = _prepare(create_app(), host, port)
        server.run(create_app, host, port, workers, not no_jobs, greeting)


def _prepare(app: Flask, host: str, port: int) -> str:
    """Returns the greeting."""
    with app.app_context():
        address = settings().public_url or server.local_url(host, port)
        with writing():
            token = one_time_links.issue_setup()
        # The web workers are forked, and must not share this process's connections.
        db.engine.dispose()
    greeting = f"Goldloop is running at {address}"
    if token:
        greeting += f"\nCreate the first admin with this one-time link:\n{address}/setup/{token}"
    return greeting


@click.command()
@click.option("--parent", type=int, hidden=True)
def worker(parent: int | None) -> None:
    """Run the job worker alone."""
    from app.jobs.worker import Worker

    logs.set_up(load_settings())
    stopping = threading.Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: stopping.set())
    if parent:
        processes.exit_with_parent(parent)
        processes.lower_priority()
    # A job with the write lock waits this long after each statement while another job computes.
    sys.setswitchinterval(0.0005)
    running = Worker(create_core_app())
    running.start()
    if not parent:
        click.echo("The Goldloop job worker is running")
    while not stopping.wait(1):
        pass
    if not running.stop():
        # Python would wait for the jobs' threads. The next worker takes their work up.
        os._exit(0)


commands = (serve, worker)
