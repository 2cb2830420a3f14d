"""Times a check of an instant bot, through the real command and through the job worker.

uv run python -m tests.benchmarks.checks [--cases 1000] [--database-url URL]
"""

import argparse
import tempfile
import time
from pathlib import Path

from app.factory import create_app
from app.services.golden import examples
from app.services.golden.edits import Edit
from tests.benchmarks.speed.site import wait_until_idle
from tests.support.checks import RIGHT, ScriptedBot, bot_page, save_bot
from tests.support.processes import Installation
from tests.support.team import Team


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--database-url", help="An empty database. The default is SQLite.")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(Path(folder), options.database_url) as installation,
        installation.opened() as core,
        ScriptedBot() as bot,
    ):
        team = Team(create_app(core.config["GOLDLOOP"]), "acme/support")
        with team.operating() as operator:
            for number in range(options.cases):
                examples.create(operator, Edit(question=f"Where is order {number}?", answer=RIGHT))
        server = installation.serve(GOLDLOOP_ALLOW_PRIVATE_ADDRESSES="true")
        wait_until_idle(server)

        began = time.monotonic()
        command = "check", "--server", server.url, "--bot", bot.url
        ran = installation.run(*command, GOLDLOOP_API_KEY=team.key)
        print(f"The command: {time.monotonic() - began:.1f} s. {ran.stdout.strip()}")

        admin = team.login("admin")
        save_bot(admin, bot.url)
        began = time.monotonic()
        admin.post(f"{bot_page(admin)}/run")
        while (run := team.api.get("/checks").json["items"][0])["state"] == "running":
            time.sleep(0.25)
        print(f"The worker: {time.monotonic() - began:.1f} s. {run['passed']:,} passed")


if __name__ == "__main__":
    main()
