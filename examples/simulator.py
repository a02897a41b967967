"""A small flow simulator: each link is split equally, and a flow gets its smallest share.

flowtruth validate tiny --exec mine='python3 simulator.py {nodes} {flows} {out}'
"""

import csv
import math
import sys
from collections import Counter
from dataclasses import dataclass

# 40 bytes of header go with every 1460 of payload.
BITS_PER_BYTE = 8 * 1500 / 1460

Link = tuple[str, str]


@dataclass
class Flow:
    id: str
    links: tuple[Link, Link]
    start: float
    bits_left: float


def read(path: str) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def simulate(capacity: dict[Link, float], flows: list[Flow]) -> dict[str, float]:
    """Gives each flow's finish time."""
    waiting = sorted(flows, key=lambda flow: flow.start, reverse=True)
    active: list[Flow] = []
    finish: dict[str, float] = {}
    now = 0.0
    while waiting or active:
        users = Counter(link for flow in active for link in flow.links)
        rates = [min(capacity[k] / users[k] for k in flow.links) for flow in active]
        ends = [now + flow.bits_left / rate for flow, rate in zip(active, rates)]
        then = min([*ends, waiting[-1].start if waiting else math.inf])
        for flow, rate, end in zip(active, rates, ends):
            flow.bits_left = max(0.0, flow.bits_left - rate * (then - now))
            if end <= then:
                finish[flow.id] = then
        active = [flow for flow in active if flow.id not in finish]
        now = then
        while waiting and waiting[-1].start <= now:
            active.append(waiting.pop())
    return finish


def main(nodes_path: str, flows_path: str, out_path: str) -> None:
    capacity = {
        (row["node"], side): float(row[f"{side}_bps"])
        for row in read(nodes_path)
        for side in ("up", "down")
    }
    flows = [
        Flow(
            id=row["flow"],
            links=((row["src"], "up"), (row["dst"], "down")),
            start=float(row["start_s"]),
            bits_left=int(row["bytes"]) * BITS_PER_BYTE,
        )
        for row in read(flows_path)
    ]
    with open(out_path, "w", newline="", encoding="utf-8") as file:
        out = csv.writer(file)
        out.writerow(["flow", "finish_s"])
        out.writerows(simulate(capacity, flows).items())


if __name__ == "__main__":
    main(*sys.argv[1:])
