"""How long pages and read routes take, one request at a time."""

import re
import time
from itertools import product
from statistics import quantiles

from tests.benchmarks.speed.dataset import COMMON_WORD, RARE_WORD
from tests.benchmarks.speed.site import PROJECT
from tests.support.team import PASSWORD
from tests.support.traffic import open_form

INBOX = f"/p/{PROJECT}/inbox"
HTMX = {"HX-Request": "true"}
REPEATS = 80
_OPEN_ITEM = re.compile(r'<article id="item" class="item" data-id="([^"]+)"')


def log_in(client, email):
    client.post("/login", data={"email": email, "password": PASSWORD} | open_form(client, "/login"))
    return client


def p95(send):
    """In milliseconds, after requests that warm each web process."""
    times = []
    for _ in range(REPEATS + 4):
        began = time.perf_counter()
        send().raise_for_status()
        times.append(1000 * (time.perf_counter() - began))
    return quantiles(times[4:], n=20, method="inclusive")[18]


def _slowest_inbox(staff, api, deep):
    """The worst of every status and type filter that has any votes."""
    worst = 0
    for status, kind in product(
        ("", "pending", "auto_approved", "reviewed", "dismissed"), ("", "positive", "negative")
    ):
        wanted = {name: value for name, value in (("status", status), ("type", kind)) if value}
        total = api.get("/feedback/admin/list", params=wanted).json()["total"]
        query = {"status": "all", "page": total // 50 * 9 // 10 if deep else 1} | wanted
        if total:
            worst = max(worst, p95(lambda query=query: staff.get(INBOX, params=query)))
    return worst


def _decisions(staff):
    """Approves a correction on each pending negative in turn, as the editor does."""
    query = {"type": "negative"}
    page = staff.get(INBOX, params=query)

    def decide():
        nonlocal page
        form = {
            "seen_status": "pending",
            "seen_type": "negative",
            "settle_all": "y",
            "answer": "Corrected.",
        }
        page = staff.post(
            f"{INBOX}/{_OPEN_ITEM.search(page.text)[1]}/approve",
            params=query,
            data=form,
            headers=HTMX,
        )
        return page

    return p95(decide)


def measure(staff, api):
    ids = iter(
        [
            item["id"]
            for item in api.get("/feedback/admin/list?limit=100&offset=5000").json()["items"]
        ]
    )
    one_item = HTMX | {"HX-Target": "item"}
    figures = {
        "Inbox, first page, slowest filter": _slowest_inbox(staff, api, deep=False),
        "Inbox, 90% deep, slowest filter": _slowest_inbox(staff, api, deep=True),
        "An item": p95(lambda: staff.get(INBOX, params={"item": next(ids)}, headers=one_item)),
        "A decision with its next item": _decisions(staff),
        "List route": p95(lambda: api.get("/feedback/admin/list?status=pending&limit=50")),
    }
    for name, word in (("rare word", RARE_WORD), ("word in a tenth", COMMON_WORD)):
        query = {"search": word}
        figures[f"Search route, {name}"] = p95(
            lambda query=query: api.get("/feedback/admin/list", params=query)
        )
        figures[f"Search in the inbox, {name}"] = p95(
            lambda query=query: staff.get(INBOX, params=query)
        )
    figures["Stats route"] = p95(lambda: api.get("/feedback/admin/stats"))
    for zone in ("UTC", "Asia/Kolkata"):
        staff.cookies.set("goldloop_zone", zone)
        figures[f"Stats page, 90 days, {zone}"] = p95(
            lambda: staff.get(f"/p/{PROJECT}/stats?days=90")
        )
    return figures


def first_load_kilobytes(staff):
    """The inbox and all that it loads, as sent. Each asset must be cacheable for good."""
    page = staff.get(INBOX)
    sent, seen = page.num_bytes_downloaded, set()
    waiting = re.findall(r'(?:src|href)="(/static/[^"]+)"', page.text)
    while waiting:
        if (address := waiting.pop()) not in seen:
            seen.add(address)
            asset = staff.get(address)
            assert "immutable" in asset.headers["Cache-Control"], address
            sent += asset.num_bytes_downloaded
            relative = re.findall(r'(?:import |from |url\()"(\.[^"]+)"', asset.text)
            waiting += [asset.url.join(each).path for each in relative]
    return sent / 1000
