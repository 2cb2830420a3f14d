"""goldloop export."""

import sys
from pathlib import Path

import click

from app.cli.context import open_project, project_option
from app.lib import times
from app.models.feedback import FeedbackType, Status
from app.services.votes.feedback_filter import FeedbackFilter
from app.transfer import exporting


@click.command("export", epilog=f"FORMAT is one of: {', '.join(exporting.FORMATS)}.")
@click.argument("name", metavar="FORMAT", type=click.Choice(list(exporting.FORMATS)))
@project_option
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write, in place of standard output.",
)
@click.option("--include-auto", is_flag=True, help="Add auto-approved examples to a dataset.")
@click.option("--status", type=click.Choice([status.value for status in Status]))
@click.option("--type", "vote", type=click.Choice([vote.value for vote in FeedbackType]))
@click.option("--search", metavar="WORDS")
@click.option("--agent-id", metavar="AGENT")
@click.option("--start-date", metavar="DAY", help="A UTC day or an ISO timestamp, inclusive.")
@click.option("--end-date", metavar="DAY", help="A UTC day or an ISO timestamp, inclusive.")
def export(
    name: str, project_path: str, output: Path | None, include_auto: bool, **given: str | None
) -> None:
    """Export votes or golden examples. Filters choose votes, and the examples they point to."""
    wanted = FeedbackFilter(
        status=Status(given["status"]) if given["status"] else None,
        feedback_type=FeedbackType(given["vote"]) if given["vote"] else None,
        search=given["search"],
        agent_id=given["agent_id"],
        since=times.since("--start-date", given["start_date"]),
        until=times.until("--end-date", given["end_date"]),
    )
    chunks = exporting.export(open_project(project_path), name, wanted, include_auto).chunks
    if output is None or str(output) == "-":
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    with output.open("wb") as file:
        file.writelines(chunks)


commands = (export,)
