import argparse
import re
import time
from pathlib import Path

from tests.benchmarks.speed import answered, doors, reads, turn
from tests.benchmarks.speed.dataset import Texts
from tests.benchmarks.speed.site import Site, processes_of, wait_until_idle

PARTS = ["turn", "reads", "answered", "doors"]


def measure(site, texts, options):
    parts = options.parts
    with site.installed() as installation:
        wait_until_idle(warming := installation.serve("--workers", 2))
        warming.stop()
        began = time.perf_counter()
        # The setting only lets a webhook reach its receiver on this machine.
        server = installation.serve("--workers", 2, GOLDLOOP_ALLOW_PRIVATE_ADDRESSES="true")
        with server.client(site.key) as api, server.client() as staff:
            api.get("/healthz").raise_for_status()
            figures = {"Start to first reply, s": time.perf_counter() - began}
            wait_until_idle(server)
            memory = sum(process.memory_full_info().pss for process in processes_of(server))
            figures["Idle memory, MB"] = memory / 1e6
            figures["First load of the inbox, kB"] = reads.first_load_kilobytes(
                reads.log_in(staff, site.email)
            )
            if "turn" in parts:
                figures |= turn.measure(site, server, texts, options.seconds)
            if "reads" in parts:
                figures |= reads.measure(staff, api)
            if "answered" in parts:
                figures |= answered.measure(staff, api)
            if "doors" in parts:
                figures |= doors.measure(site, server, texts, options.doors, options.rounds)
        held = [int(each) for each in re.findall(r"held the lock for (\d+)", server.output)]
        figures["Writes that held the lock over 250 ms"] = len(held)
        figures["The longest of them"] = max(held, default=0)
    return figures


def main():
    parser = argparse.ArgumentParser(
        description="Times are p95 in milliseconds unless they say otherwise."
    )
    parser.add_argument("work_folder", type=Path, help="keeps the built projects between runs")
    parser.add_argument("data", type=Path, help="the folder of public data sets")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1_000_000])
    parser.add_argument("--postgres", metavar="URL", help="a server to make databases on")
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--seconds", type=int, default=60, help="how long the turns go on")
    parser.add_argument("--doors", nargs="+", choices=doors.DOORS, default=doors.DOORS)
    parser.add_argument("--rounds", type=int, default=3, help="for each door. The median counts")
    options = parser.parse_args()

    texts = Texts(options.data)
    sites = [Site(options.work_folder.resolve(), size, options.postgres) for size in options.sizes]
    for site in sites:
        site.build(texts)
    if options.parts:
        columns = [measure(site, texts, options) for site in sites]
        print(f"{'':52}", *(f"{site.size:>10,}" for site in sites))
        for name in columns[0]:
            print(f"{name:52}", *(f"{column[name]:10.1f}" for column in columns))


main()
