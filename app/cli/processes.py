"""Keeping child processes alive for as long as their parent, and no longer."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time

log = logging.getLogger(__name__)

_STOP_SECONDS = 15
_RESTART_PAUSE_SECONDS = 2
_NICENESS = 5
# Ctrl+C must reach only the parent, which then stops its children in order.
_OWN_GROUP = None if sys.platform == "win32" else 0


def exit_with_parent(parent_id: int) -> None:
    """A parent that is killed outright cannot stop its children, so each watches for that."""

    def watch() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_STOP_SECONDS)
        os._exit(1)

    # On Windows a launcher stands between the two, and the parent's id never changes.
    if sys.platform != "win32":
        threading.Thread(target=watch, daemon=True).start()


def stop_on_sigterm_alone() -> None:
    """Makes a forked web process stop on its parent's SIGTERM, and ignore Ctrl+C."""
    # The handler that it has inherited would let a stop during loading go unheard.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        # Of two signals at once, another thread may take both, and the main one never wakes.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def lower_priority() -> None:
    """Lowers this process's priority, so that requests go first when the cores are busy."""
    if sys.platform != "win32":
        os.nice(_NICENESS)


class SupervisedWorker:
    """`goldloop worker` as a child process, started again whenever it dies."""

    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _supervise(self) -> None:
        # -P: a folder named app in the working directory must not stand in for this package.
        command = [sys.executable, "-P", "-m", "app", "worker", "--parent", str(os.getpid())]
        while not self._stopping.is_set():
            child = subprocess.Popen(command, stdin=subprocess.DEVNULL, process_group=_OWN_GROUP)
            while child.poll() is None and not self._stopping.wait(0.2):
                pass
            if self._stopping.is_set():
                _end(child)
            else:
                log.error("The job worker ended with status %s; starting another", child.returncode)
                self._stopping.wait(_RESTART_PAUSE_SECONDS)


def _end(child: subprocess.Popen[bytes]) -> None:
    child.terminate()
    try:
        child.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
