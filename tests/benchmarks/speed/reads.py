"""How long pages and read routes take, one request at a time."""

import re
import time
from datetime import UTC, datetime, timedelta
from itertools import product
from statistics import quantiles

from tests.benchmarks.speed.dataset import COMMON_WORD, RARE_WORD
from tests.benchmarks.speed.site import PROJECT
from tests.support.team import PASSWORD
from tests.support.traffic import open_form

INBOX = f"/p/{PROJECT}/inbox"
HTMX = {"HX-Request": "true"}
REPEATS = 80
_LONGEST_ON_ONE_PAGE = 15_000
_A_MONTH_AGO = (datetime.now(UTC) - timedelta(days=30)).date()
OTHER_PAGES = [
    "inbox?sort=most_voted",
    "inbox?sort=most_voted&status=all",
    f"inbox?search={COMMON_WORD}&agent=agent-1",
    "inbox?search=how+do+i",
    "inbox?search=the",
    "inbox?search=🙂",
    f"inbox?agent=agent-1&from={_A_MONTH_AGO}",
    "inbox?reason=yes",
    "inbox?cause=-&notes=no",
    "inbox?status=all&example=yes",
    "inbox?status=all&used_example=no",
    f"inbox?status=all&pending_at={_A_MONTH_AGO}",
    "answers",
    f"answers?search={COMMON_WORD}",
    "answers?search=how+do+i",
    "answers?search=🙂",
    "answers?rated=negative",
    "answers?rated=no",
    f"answers?agent=agent-1&from={_A_MONTH_AGO}",
    "topics",
    "topics?show=all",
    "topics?search=vaccine",
    "library",
    "library?approval=human",
    f"library?search={COMMON_WORD}",
    "library?search=how+do+i",
    "library?search=🙂",
    "library/needs-a-look",
    "stats/sources",
    "stats/impact",
]
_OPEN_ITEM = re.compile(r'<article id="item" class="item" data-id="([^"]+)"')
_SERVED = re.compile(r'name="seen" value="([^"]+)"')


def log_in(client, email):
    client.post("/login", data={"email": email, "password": PASSWORD} | open_form(client, "/login"))
    return client


def p95(send, repeats=REPEATS):
    """In milliseconds, after requests that warm each web process."""
    times = []
    for _ in range(repeats + 4):
        began = time.perf_counter()
        send().raise_for_status()
        times.append(1000 * (time.perf_counter() - began))
        if len(times) >= 8 and sum(times) > _LONGEST_ON_ONE_PAGE:
            break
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


def decider(staff):
    """Approves a correction on each pending negative in turn, as the editor does."""
    query = {"type": "negative"}
    page = staff.get(INBOX, params=query)

    def decide():
        nonlocal page
        form = {
            "seen_status": "pending",
            "seen_type": "negative",
            "answer": f"Corrected at {time.monotonic()}.",
            "confirmed": "".join(_SERVED.findall(page.text)),
            "supersede": "y",
        }
        page = staff.post(
            f"{INBOX}/{_OPEN_ITEM.search(page.text)[1]}/approve",
            params=query,
            data=form,
            headers=HTMX,
        )
        return page

    return decide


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
        "A decision with its next item": p95(decider(staff)),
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
    for query in ("", f"search={COMMON_WORD}", "search=the"):
        figures[f"GET /messages?{query}"] = p95(
            lambda query=query: api.get(f"/messages?{query}"), REPEATS // 4
        )
    figures["Stats route"] = p95(lambda: api.get("/feedback/admin/stats"))
    for zone in ("UTC", "Asia/Kolkata"):
        staff.cookies.set("goldloop_zone", zone)
        figures[f"Stats page, 90 days, {zone}"] = p95(
            lambda: staff.get(f"/p/{PROJECT}/stats?days=90")
        )
    for path in OTHER_PAGES:
        figures[path] = p95(lambda path=path: staff.get(f"/p/{PROJECT}/{path}"), REPEATS // 4)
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
