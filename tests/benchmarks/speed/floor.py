"""The least that a vote can cost: one token look-up and one durable insert, on the same stack."""

import hashlib
import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import sqlalchemy as sa
from flask import Flask, request

from tests.support.waiting import eventually

TOKEN = "floor"
metadata = sa.MetaData()
tokens = sa.Table("floor_tokens", metadata, sa.Column("digest", sa.Text, primary_key=True))
votes = sa.Table(
    "floor_votes",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    *(sa.Column(name, sa.Text) for name in ("message_id", "feedback_type", "reason")),
)


def digest(token):
    return hashlib.sha256(token.encode()).hexdigest()


def connect(url):
    sqlite = url.startswith("sqlite")
    engine = sa.create_engine(url, pool_size=16, connect_args={"timeout": 30} if sqlite else {})
    if sqlite:
        sa.event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous=FULL"))
    return engine


def prepare(url):
    with connect(url).begin() as connection:
        if url.startswith("sqlite"):
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")
        metadata.drop_all(connection)
        metadata.create_all(connection)
        connection.execute(tokens.insert(), {"digest": digest(TOKEN)})


def create_app():
    app, engine = Flask(__name__), connect(os.environ["FLOOR_DATABASE"])
    known, insert = tokens.select().where(tokens.c.digest == sa.bindparam("digest")), votes.insert()

    @app.post("/feedback")
    def vote():
        with engine.begin() as connection:
            token = request.headers["Authorization"].removeprefix("Bearer ")
            connection.execute(known, {"digest": digest(token)}).one()
            (row_id,) = connection.execute(insert, request.get_json()).inserted_primary_key
        return {"id": row_id}, 201

    return app


@contextmanager
def serving(url, port, threads):
    """Runs the floor under granian, with as many processes as Goldloop gets."""

    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}", trust_env=False)
        return None

    prepare(url)
    options = f"--interface wsgi --factory --workers 2 --blocking-threads {threads} --port {port}"
    command = [sys.executable, "-m", "granian", *options.split(), "--no-log"]
    environment = os.environ | {"FLOOR_DATABASE": url}
    with subprocess.Popen([*command, f"{__name__}:create_app"], env=environment) as process:
        try:
            eventually(answers)
            yield
        finally:
            process.terminate()
