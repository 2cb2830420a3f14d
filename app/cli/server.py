"""Runs the app under granian, with the job worker beside it."""

import gc
import logging
import multiprocessing
import os
import socket
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import click
from flask import Flask
from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels
from granian.server import Server

from app.cli import logs, processes
from app.config import load_settings
from app.database.outages import outage_cause
from app.errors import Unavailable
from app.retrieval import embedders
from app.web import slow_requests

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 30
_WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def local_url(host: str, port: int) -> str:
    host = _WILDCARDS.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def free_address(host: str, port: int) -> str:
    """Checks that the port is free, because granian would share it with another server."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return str(probe.getsockname()[0])
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise Unavailable(f"Cannot listen on {host}:{port}: {cause}") from None


def _load(factory: Callable[[], Flask], parent_id: int) -> Flask:
    logs.set_up(load_settings())
    if os.getpid() != parent_id:
        processes.stop_on_sigterm_alone()
        processes.exit_with_parent(parent_id)
    while True:
        try:
            app = factory()
        except Exception as error:
            # A web process that is replaced during an outage must not end the whole server.
            if not outage_cause(error):
                raise
            log.exception("A web process is waiting for the database")
            time.sleep(1)
        else:
            # Freezing keeps garbage collections from pausing requests to walk the loaded code.
            gc.freeze()
            return app


def _announce(address: tuple[str, int], greeting: str) -> None:
    while True:
        try:
            socket.create_connection(address, timeout=1).close()
        except OSError:
            time.sleep(0.05)
        else:
            click.echo(greeting)
            return


def run(
    factory: Callable[[], Flask], host: str, port: int, workers: int, jobs: bool, greeting: str
) -> None:
    """Serve until SIGTERM or Ctrl+C. The greeting is printed once connections are taken."""
    logs.set_up(load_settings())
    job_worker = processes.SupervisedWorker()
    if workers > 1 and multiprocessing.get_start_method() == "fork":
        embedders.preload(load_settings())
    # A collection would make each web process copy the memory that it shares with this one.
    gc.freeze()

    class WithCompanions(Server):  # type: ignore[valid-type, misc]
        def startup(self, *arguments: Any, **options: Any) -> None:
            super().startup(*arguments, **options)
            # Threads start after the fork, because forking beside a running thread is unsafe.
            address = _WILDCARDS.get(host, host), port
            threading.Thread(target=_announce, args=(address, greeting), daemon=True).start()
            if jobs:
                job_worker.start()

    server = WithCompanions(
        "goldloop",
        address=free_address(host, port),
        port=port,
        interface=Interfaces.WSGI,
        workers=workers,
        blocking_threads=slow_requests.THREADS,
        # Over HTTP/2, one connection could occupy every thread.
        http=HTTPModes.http1,
        websockets=False,
        respawn_failed_workers=True,
        workers_kill_timeout=_DRAIN_SECONDS,
        log_level=LogLevels.error,
    )
    try:
        server.serve(target_loader=partial(_load, factory, os.getpid()), wrap_loader=False)
    finally:
        job_worker.stop()
