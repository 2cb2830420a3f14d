"""goldloop models."""

import click

from app.config import load_settings
from app.retrieval.encoders import default, local


@click.group()
def models() -> None:
    """Download the embedding model."""


@models.command()
def fetch() -> None:
    """Download the default model now, for a machine that will be offline.

    With GOLDLOOP_EMBEDDING_MODEL=local/NAME, it downloads that model instead.
    """
    configured = load_settings()
    name = configured.embedding_model or ""
    if name.startswith(local.PREFIX):
        click.echo(f"Fetching {name}", err=True)
        local.load(name.removeprefix(local.PREFIX), configured.data_dir)
        click.echo(f"{name} is ready")
    else:
        click.echo(f"Fetching {default.NAME} ({default.DOWNLOAD_BYTES / 2**20:.0f} MB)", err=True)
        click.echo(f"{default.NAME} is ready in {default.fetch(configured.data_dir)}")


commands = (models,)
