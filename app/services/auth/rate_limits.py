"""Rate limits, counted in the database so that every process and machine shares them.

A window opens with its first use and lasts `seconds`. Check before the work, which takes no lock,
and `spend` under the write lock of the allowance's project, or the server's if it has none.
"""

import hashlib
import ipaddress
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import sqlalchemy as sa

from app.config import settings
from app.database import bulk
from app.errors import Busy
from app.lib import process_cache
from app.lib.outcomes import unwrap
from app.models.base import db, utc_now
from app.models.projects import AnyProject
from app.models.rate_limits import RateWindow
from app.services.chats.end_users import Proof, Voter

_MOST_REMEMBERED = 10_000
_WINDOWS = sa.select(RateWindow.digest, RateWindow.spent, RateWindow.ends_at).where(
    bulk.any_of(RateWindow.digest, "digests")
)


@dataclass(frozen=True)
class Allowance:
    # Completes "Too many …".
    what: str
    who: tuple[str | int, ...]
    limit: int
    seconds: int = 60

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.what, self.who)).encode()).hexdigest()[:32]


@dataclass
class _Window:
    spent: int
    ends_at: datetime


class _UsedUp(dict[Allowance, datetime]):
    """What this process has had to refuse, and until when."""


def _windows(allowances: Collection[Allowance]) -> dict[Allowance, _Window]:
    digests, now = {"digests": [allowance.digest for allowance in allowances]}, utc_now()
    rows = db.session.connection().execute(_WINDOWS, digests)
    still_open = {digest: _Window(spent, end) for digest, spent, end in rows if end > now}
    return {
        each: still_open.get(each.digest) or _Window(0, now + timedelta(seconds=each.seconds))
        for each in allowances
    }


def check(allowances: Sequence[Allowance]) -> None:
    """Refuse if any of them is used up."""
    for allowance, window in _windows(allowances).items():
        if window.spent >= allowance.limit:
            raise _refusal(allowance, window.ends_at)


def check_from_memory(allowances: Sequence[Allowance]) -> None:
    """The same without a query, for allowances that are never refunded. It may let one by."""
    used_up = process_cache.entry(_UsedUp)
    for allowance in allowances:
        if (ends_at := used_up.get(allowance)) and ends_at > utc_now():
            raise _refusal(allowance, ends_at)


def spend(allowances: Sequence[Allowance]) -> None:
    """Use one of each, or refuse: others may have got in since the check."""
    unwrap(spend_each([allowances])[0])


def spend_each(requests: Sequence[Sequence[Allowance]]) -> list[Busy | None]:
    """The same for many requests at once, in order: the refusal of each, if any."""
    if not any(requests):
        return [None] * len(requests)
    windows = _windows({allowance for allowances in requests for allowance in allowances})
    _remember({a: window.ends_at for a, window in windows.items() if window.spent >= a.limit})
    refusals: list[Busy | None] = []
    changed: dict[str, _Window] = {}
    for allowances in requests:
        full = next((each for each in allowances if windows[each].spent >= each.limit), None)
        refusals.append(_refusal(full, windows[full].ends_at) if full else None)
        for allowance in () if full else allowances:
            windows[allowance].spent += 1
            changed[allowance.digest] = windows[allowance]
    bulk.replace(RateWindow, [{"digest": key, **vars(w)} for key, w in changed.items()], "digest")
    return refusals


def _remember(ends: dict[Allowance, datetime]) -> None:
    used_up = process_cache.entry(_UsedUp)
    if len(used_up) > _MOST_REMEMBERED:
        used_up.clear()
    used_up.update(ends)


def refund(allowances: Sequence[Allowance]) -> None:
    spent = RateWindow.digest.in_([allowance.digest for allowance in allowances])
    change = sa.update(RateWindow).where(spent, RateWindow.spent > 0)
    db.session.execute(change.values(spent=RateWindow.spent - 1))


def reset(allowance: Allowance) -> None:
    db.session.execute(sa.delete(RateWindow).filter_by(digest=allowance.digest))


def _refusal(allowance: Allowance, ends_at: datetime) -> Busy:
    wait = max(1, math.ceil((ends_at - utc_now()).total_seconds()))
    rate = f"{allowance.limit} in {allowance.seconds} seconds"
    return Busy(f"Too many {allowance.what}: the limit is {rate}. Try again in {wait} s", wait)


def any_ended() -> bool:
    return bool(db.session.scalar(sa.select(sa.exists().where(RateWindow.ends_at < utc_now()))))


def forget_ended() -> None:
    # Waiting for a row that a vote holds could deadlock with that vote's next row.
    ended = sa.select(RateWindow.digest).where(RateWindow.ends_at < utc_now())
    free = RateWindow.digest.in_(ended.with_for_update(skip_locked=True))
    db.session.execute(
        sa.delete(RateWindow).where(free).execution_options(synchronize_session=False)
    )


def network_of(address: str | None) -> str:
    """What counts as one caller's address. An IPv6 customer has a whole /64 to choose from."""
    try:
        ip = ipaddress.IPv6Address(address or "")
    except ValueError:
        return address or ""
    return str(ip.ipv4_mapped or ipaddress.IPv6Network((int(ip), 64), strict=False))


def of_voter(project: AnyProject, voter: Voter, address: str | None) -> list[Allowance]:
    limits, identity = settings(), voter.identity
    person = (project.id, identity.kind.value, identity.user_id, identity.device_id)
    if voter.proof is Proof.CREDENTIAL:
        return switched_on(Allowance("votes from this user", person, limits.rate_limit_user))
    # Headers can be made up anew for each request, so their address is limited too.
    network = (project.id, network_of(address))
    if voter.proof is Proof.HEADERS:
        shared = Allowance(
            "guest votes from this address", network, limits.rate_limit_guest_address
        )
    else:
        shared = Allowance("votes from this address", network, limits.rate_limit_visitor_address)
    return switched_on(Allowance("votes from this guest", person, limits.rate_limit_guest), shared)


def of_api_key(secret: str) -> list[Allowance]:
    return switched_on(
        Allowance("requests with this key", (secret,), settings().rate_limit_api_key)
    )


def switched_on(*allowances: Allowance) -> list[Allowance]:
    return [allowance for allowance in allowances if allowance.limit]
