"""What a run's page shows, as its address chooses: the other run, the group and the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from flask import request, url_for

from app.dashboard.fields import choice_in_address
from app.dashboard.pages import PAGE_SIZE, page_offset
from app.lib.paging import Page
from app.models.checks import CheckCase, CheckRun
from app.models.projects import Project
from app.services.checks import results, runs
from app.services.checks.results import Counts, Group

_OFFERED_RUNS = 30


@dataclass(frozen=True)
class RunView:
    run: CheckRun
    counts: Counts
    other: CheckRun | None
    offered: Sequence[CheckRun]
    sizes: dict[Group, int]
    group: Group | None
    page: Page[CheckCase]
    # The other run's cases, by their keys.
    earlier: dict[str, CheckCase]
    at: int

    @classmethod
    def of(cls, project: Project, run: CheckRun) -> Self:
        against = request.args.get("against")
        chosen = runs.get(project, against) if against else None
        other = chosen or runs.find(project, run.baseline_id)
        groups = results.compare(run, chosen)
        asked_for = choice_in_address("show", Group)
        group = asked_for or next(iter(groups), None)
        keys = groups.get(group, []) if group else []
        # Judging the last case of the last page leads back to the page before it.
        offset = min(page_offset(), max(len(keys) - 1, 0) // PAGE_SIZE * PAGE_SIZE)
        shown = keys[offset : offset + PAGE_SIZE]
        recent = dict.fromkeys([other, *runs.page(project, _OFFERED_RUNS, 0).items])
        return cls(
            run=run,
            counts=results.counts_of(run),
            other=other,
            offered=[each for each in recent if each and each is not run and not each.is_running],
            sizes={g: len(groups.get(g, ())) for g in Group if g in groups or g is group},
            group=group,
            page=Page(results.cases(run, shown), len(keys), PAGE_SIZE, offset),
            earlier={case.key: case for case in results.cases(other, shown)} if other else {},
            at=min(max(request.values.get("at", 0, type=int), 0), len(shown) - 1),
        )

    def url(self, endpoint: str = "checks.show", **changes: object) -> str:
        """An address that keeps the comparison, the group and the page."""
        kept = {
            "against": request.args.get("against") or None,
            "show": self.group,
            "page": self.page.offset // PAGE_SIZE + 1 if self.page.offset else None,
        }
        return url_for(endpoint, run_id=self.run.public_id, **(kept | changes))  # type: ignore[arg-type]
