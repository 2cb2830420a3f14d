"""Checks that bots on real frameworks work with Goldloop under each of their tracers.

    uv run python -m tests.frameworks [NAME…]

A name is a framework, a tracer, or both as in langgraph-genai. The first run installs the newest
packages, which is why this is no part of the tests. Vercel's SDK needs Node.js and npm.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from tests.frameworks import chat, checks, environments, model_server, running
from tests.frameworks.catalog import STACKS
from tests.support.processes import Installation
from tests.support.team import Team

# The worker records a trace with no root ten seconds after its last part. An answer too many may
# come that late, so waiting for the first two is not enough.
SETTLING_SECONDS = 20


def parse_arguments():
    """Return the chosen stacks and the options."""
    parser = argparse.ArgumentParser(
        prog="python -m tests.frameworks",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="what to run (default: all)")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(tempfile.gettempdir()) / "goldloop-frameworks",
        help="the folder for the environments (default: %(default)s)",
    )
    parser.add_argument("--upgrade", action="store_true", help="install the packages anew")
    options = parser.parse_args()
    known = set().union(*(stack.names for stack in STACKS))
    if unknown := set(options.names) - known:
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(sorted(known))}")
    wanted = set(options.names) or known
    return [stack for stack in STACKS if stack.names & wanted], options


def have_chat(stack, folder, environment, upgrade):
    """Install and run the bot. Return what went wrong, if anything did."""
    try:
        environments.install(stack, folder, upgrade)
        said = running.run_bot(stack, folder, environment, [turn.question for turn in chat.TURNS])
    except subprocess.CalledProcessError as error:
        print(error.stderr, file=sys.stderr)
        return f"{Path(error.cmd[0]).name} exited with {error.returncode}; its output is above"
    except (subprocess.TimeoutExpired, FileNotFoundError) as error:
        return str(error)
    if said != [turn.answer for turn in chat.TURNS]:
        return f"the bot itself said {said}"
    return None


def main():
    stacks, options = parse_arguments()
    cache = options.cache.resolve()
    teams, faults = {}, {}
    with (
        tempfile.TemporaryDirectory() as data,
        Installation(Path(data)) as installation,
        installation.opened() as app,
        model_server.serving(chat.reply_to) as model_url,
    ):
        server = installation.serve("--workers", 1)
        for stack in stacks:
            print(f"Running {stack.name}", file=sys.stderr)
            team = teams[stack] = Team(app, f"acme/{stack.name}")
            environment = running.settings(stack, model_url, server.url, team.path, team.key)
            faults[stack] = have_chat(stack, cache / stack.name, environment, options.upgrade)
        time.sleep(SETTLING_SECONDS)
        for stack in stacks:
            if not faults[stack]:
                try:
                    checks.check_loop(server, teams[stack])
                except (checks.Failed, httpx.HTTPError) as error:
                    faults[stack] = str(error)
            versions = ", ".join(environments.versions(stack, cache / stack.name))
            print(f"{stack.name} ({versions}): {faults[stack] or 'ok'}")
    return 1 if any(faults.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
