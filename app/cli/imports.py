"""goldloop import."""

import gc
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click

from app.cli.context import json_option, open_project, project_option
from app.database.transactions import writing
from app.lib import text
from app.services.projects.permissions import Actor

if TYPE_CHECKING:
    from rich.progress import Progress

    from app.transfer.importing.run import Tally


def _columns(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("write it as FIELD=HEADER")
    return {field.strip(): header for field, _, header in (pair.partition("=") for pair in pairs)}


@click.command("import")
@click.argument("kind", type=click.Choice(["feedback", "golden", "documents"]))
@click.argument("path", type=click.Path(exists=True, path_type=Path))
@project_option
@click.option("--dry-run", is_flag=True, help="Report what would happen, and store nothing.")
@click.option("--auto-approve", is_flag=True, help="Make liked answers auto-approved examples.")
@click.option("--encoding", metavar="NAME", help="The file's encoding, if it is uncertain.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read 03/04/2026.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="FIELD=HEADER",
    callback=_columns,
    help="The column that holds a field. With no header, the field is left out.",
)
@click.option(
    "--positive-from", type=float, metavar="N", help="The lowest positive rating on a scale."
)
@click.option("--no-header", is_flag=True, help="The first row is a row like any other.")
@click.option(
    "--sheet", metavar="NAME", help="The workbook's sheet, if not the one that fits best."
)
@click.option(
    "--name", metavar="NAME", help="Keep these documents apart under a name, to import them again."
)
@click.option(
    "--remove-missing", is_flag=True, help="Delete the documents under --name that are gone."
)
@json_option
def import_file(
    kind: str,
    path: Path,
    project_path: str,
    dry_run: bool,
    auto_approve: bool,
    name: str | None,
    remove_missing: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Import votes, golden examples or documents. Importing again makes no duplicates."""
    from app.transfer.importing import IMPORTERS, run
    from app.transfer.importing.documents import NamedFolder
    from app.transfer.reading import ReadOptions

    if auto_approve and kind != "feedback":
        raise click.UsageError("--auto-approve is for feedback only")
    if (name or remove_missing) and kind != "documents":
        raise click.UsageError("--name and --remove-missing are for documents only")
    folder = NamedFolder.of(name, remove_missing)
    actor = open_project(project_path)
    # Freezing keeps each full garbage collection from walking through all the loaded code.
    gc.freeze()
    with _progress() as progress, tempfile.TemporaryFile("w+", encoding="utf-8") as skipped:
        bar = progress.add_task("Checking", total=None)
        reading = IMPORTERS[kind].read(path, ReadOptions(**options))
        progress.update(bar, description="Importing", total=reading.total)
        report = _Report(skipped)

        def on_batch(tally: "Tally") -> None:
            report.add(tally)
            progress.update(bar, advance=tally.rows, total=reading.total)

        run.import_rows(
            actor,
            kind,
            reading,
            on_batch,
            auto_approve=auto_approve,
            dry_run=dry_run,
            folder=folder,
        )
        warnings = [text.clean(warning) for warning in reading.warnings] + report.notes
        warnings += run.about_superseded(report.superseded)
        if not dry_run:
            with writing(actor.project):
                run.record_in_audit_log(actor, kind, text.clean(path.name), report.imported)
            if kind == "documents":
                progress.add_task("Indexing", total=None)
                warnings += _index_documents(actor)
        progress.stop()
        for warning in warnings:
            click.echo(f"Warning: {warning}", err=True)
        if as_json:
            report.print_json(warnings)
        else:
            report.print_text(dry_run)


@contextmanager
def _progress() -> Iterator["Progress"]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        yield bar


def _index_documents(actor: Actor) -> list[str]:
    from app.jobs.embeddings import DOCUMENTS, embed_waiting
    from app.services.knowledge import document_indexing

    embed_waiting(DOCUMENTS)
    error = document_indexing.progress(actor.project).error
    return [f"Some documents are not indexed yet; the server will retry: {error}"] if error else []


class _Report:
    """Skipped rows wait in a file, since there may be a million."""

    def __init__(self, skipped: IO[str]) -> None:
        self.imported = self.unchanged = self.skipped = 0
        self.superseded = self.replaced = self.removed = 0
        self.notes: list[str] = []
        self._file = skipped

    def add(self, tally: "Tally") -> None:
        self.imported += tally.imported
        self.unchanged += tally.unchanged
        self.superseded += tally.superseded
        self.skipped += len(tally.skipped)
        self.replaced += tally.replaced
        self.removed += tally.removed
        self.notes += tally.notes
        for skip in tally.skipped:
            reason = f"{text.clean(str(skip.file))}: {skip.reason}" if skip.file else skip.reason
            print(json.dumps({"row": skip.row, "reason": reason}), file=self._file)

    def print_json(self, warnings: list[str]) -> None:
        self._file.seek(0)
        counts = f'"imported": {self.imported}, "unchanged": {self.unchanged}'
        click.echo(f'{{{counts}, "skipped": [', nl=False)
        for place, line in enumerate(self._file):
            click.echo(f"{', ' if place else ''}{line.rstrip()}", nl=False)
        click.echo(f'], "warnings": {json.dumps(warnings)}}}')

    def print_text(self, dry_run: bool) -> None:
        self._file.seek(0)
        for skip in map(json.loads, self._file):
            click.echo(f"Row {skip['row']} skipped: {skip['reason']}")
        counts = (
            f"{self.imported:,} imported, {self.unchanged:,} unchanged, {self.skipped:,} skipped"
        )
        if self.replaced or self.removed:
            counts += f"; {self.replaced:,} replaced, {self.removed:,} removed"
        click.echo(f"Dry run, nothing stored: {counts}" if dry_run else counts)


commands = (import_file,)
