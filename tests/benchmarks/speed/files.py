"""The real `goldloop import feedback` and `goldloop export`, timed with their start-up."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from uuid import uuid4

from tests.benchmarks.speed.traffic import thumb

_FORMATS = "feedback-jsonl", "feedback-csv", "trl-kto"


def _run(environment, output, *arguments):
    """Runs a command that prints to `output`, and returns its seconds and peak megabytes."""
    command = [sys.executable, "-m", "app", *map(str, arguments)]
    began = time.perf_counter()
    with (
        output.open("wb") as printed,
        subprocess.Popen(command, env=environment, stdout=printed) as process,
    ):
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{arguments} failed"
    return time.perf_counter() - began, usage.ru_maxrss / 1024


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
