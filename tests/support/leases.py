"""Stands in for the seconds that a killed worker's leases have left."""

import sqlalchemy as sa

from app.models.base import db

RUN_OUT = "UPDATE todos SET leased_until = '2020-01-01 00:00:00' WHERE lease IS NOT NULL"


def let_leases_run_out(team):
    with team.operating():
        db.session.execute(sa.text(RUN_OUT))
