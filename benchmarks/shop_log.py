"""Turns a real machine shop's log into a plant file and orders, and compares the policies on them.

    python -m benchmarks.shop_log production.csv FOLDER

The log is Dafna Levy's "Production Analysis with Process Mining Technology" (4TU.ResearchData, 2012), in its form with
semicolons. Each work order becomes a part of its own. Its route is its reports in order, with repeats of an activity
merged, and a step may use any machine that did that kind of activity. The shop runs round the clock with no setups,
and the log's waits for people and suppliers are left out, so arrivals are squeezed to keep it busy.
The log has no due dates: they are made up, at 1.5 to 4 times the order's own work.
"""

import csv
import json
import random
import subprocess
import sys
from collections import defaultdict
from datetime import datetime
from itertools import groupby
from pathlib import Path

from tests.support.processes import DISPATCHER

START, SQUEEZE = 1_772_431_200, 0.7


def kind_of(report):
    return report["Activity"].split(" - ")[0]


def name_of(report):
    return report["Resource.1"].replace("/", "-").replace("#", "").replace("+", "&")


source, folder = Path(sys.argv[1]), Path(sys.argv[2])
cases, able, draw = defaultdict(list), defaultdict(set), random.Random(1)
with source.open(newline="") as file:
    for report in sorted(csv.DictReader(file, delimiter=";"), key=lambda report: report["Complete Timestamp"]):
        cases[report["Case ID"]].append(report)
        able[kind_of(report)].add(name_of(report))
machines = sorted(set().union(*able.values()))
plant = [f'[cells.shop]\nkind = "lot-streaming"\nmachines = {json.dumps(machines)}']
plant.append('objective = "tardiness"\nmost_lots = 2\nbudget_ms = 5')
orders = []
for case, reports in cases.items():
    quantity = max(1, int(reports[0]["Work_Order_Qty"]))
    steps = [
        (kind, sum(float(each["activity_duration"]) for each in group)) for kind, group in groupby(reports, kind_of)
    ]
    route = [", ".join(f'"{name}" = {work / quantity:.6f}' for name in sorted(able[kind])) for kind, work in steps]
    plant.append(f"parts.{case}.route = [{', '.join(f'{{ {step} }}' for step in route)}]")
    ended = datetime.fromisoformat(reports[0]["Complete Timestamp"] + "Z").timestamp()
    orders.append((ended - 60 * float(reports[0]["activity_duration"]), case, quantity, sum(work for _, work in steps)))
folder.mkdir(exist_ok=True)
(folder / "plant.toml").write_text("\n".join(plant) + "\n")
with (folder / "orders.jsonl").open("w") as log:
    for began, case, quantity, work in sorted(orders):
        at = round(START + SQUEEZE * (began - min(orders)[0]))
        payload = {
            "order": case,
            "part": case,
            "quantity": quantity,
            "at": at,
            "due": round(at + 60 * work * draw.uniform(1.5, 4)),
        }
        print(json.dumps({"topic": "plant/shop/event/order.arrived", "payload": payload}), file=log)
print(f"{len(orders)} orders on {len(machines)} machines. The due dates are made up.", flush=True)
options = ["--config", folder / "plant.toml", "--policies", "abc,composite,job-atc,wspt,atc,edd"]
subprocess.run([DISPATCHER, "compare", folder / "orders.jsonl", *options], check=True)
