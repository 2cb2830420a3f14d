"""The real `goldloop import feedback` and `goldloop export`, timed with their start-up."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from uuid import uuid4

import psutil

from tests.benchmarks.speed.traffic import thumb

_FORMATS = "feedback-jsonl", "feedback-csv", "trl-kto"


def _run(environment, output, *arguments):
    """Runs a command that prints to `output`, and returns its seconds and peak megabytes."""
    command = [sys.executable, "-m", "app", *map(str, arguments)]
    began, peak = time.perf_counter(), 0
    with output.open("wb") as printed:
        process = psutil.Popen(command, env=environment, stdout=printed)
        # The kernel's own peak would count this large process, from which the command is forked.
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    assert process.returncode == 0, f"{arguments} failed"
    return time.perf_counter() - began, peak / 2**20


def measure(site, texts, rows):
    """Yields each command's name, rows a second and peak megabytes, in a new project."""
    with tempfile.TemporaryDirectory(dir=site.folder) as name:
        votes, output = Path(name, "votes.jsonl"), Path(name, "output")
        with votes.open("w", encoding="utf-8") as file:
            for _ in range(rows):
                message = texts.message()
                vote = thumb(message.pop("id"), texts)
                print(json.dumps(message | vote), file=file)
        database = site.database("goldloop_files") if site.url else ""
        environment = os.environ | {"GOLDLOOP_DATA_DIR": name, "GOLDLOOP_DATABASE_URL": database}
        project = f"benchmark/p{uuid4().hex[:8]}"
        _run(environment, output, "project", "create", project)

        importing = "import", "feedback", votes, "--project", project, "--json"
        seconds, megabytes = _run(environment, output, *importing)
        assert json.loads(output.read_text())["imported"] == rows
        yield "import", rows / seconds, megabytes

        for form in _FORMATS:
            seconds, megabytes = _run(environment, output, "export", form, "--project", project)
            assert output.read_bytes().count(b"\n") >= rows
            yield f"export {form}", rows / seconds, megabytes
