"""One made-up cell of each kind, and orders for them."""

import json
import random

_draw = random.Random(0)
_PARTS, _MACHINES, _WORKERS = (
    [f"{letter}{n}" for n in range(size)] for letter, size in zip("pmw", (12, 6, 8), strict=True)
)

CELLS = {
    "priority": {"kind": "priority", "machines": ["m0"]},
    "conwip": {
        "kind": "conwip",
        "machines": _MACHINES[:5],
        "cards": 6,
        "parts": {
            part: {
                "times": [_draw.randint(1, 5) for _ in range(5)],
                "setup_to": {other: _draw.randint(1, 6) for other in _PARTS if other != part},
            }
            for part in _PARTS
        },
    },
    "lot-streaming": {
        "kind": "lot-streaming",
        "machines": _MACHINES,
        "objective": "tardiness",
        "transfer_lot": 10,
        "most_lots": 3,
        "parts": {
            part: {
                "setup": _draw.randint(1, 4),
                "route": [{each: _draw.randint(1, 6) / 10 for each in _draw.sample(_MACHINES, 2)} for _ in range(3)],
            }
            for part in _PARTS
        },
    },
    "line-balance": {
        "kind": "line-balance",
        "sides": 2,
        "stations": 4,
        "workers": _WORKERS,
        "tasks": {
            f"t{task}": {
                "side": _draw.choice("LREE"),
                "after": [f"t{before}" for before in _draw.sample(range(task), min(task, 1))],
                "times": {worker: _draw.randint(2, 20) for worker in _WORKERS},
            }
            for task in range(60)
        },
    },
}


def new_order(kind, number, draw, now):
    """The fields of an `order.arrived`. Of 200 such orders, many will be late."""
    work = {
        "priority": {"duration": draw.randint(3, 14)},
        "conwip": {"part": draw.choice(_PARTS), "quantity": draw.randint(1, 4)},
        "lot-streaming": {"part": draw.choice(_PARTS), "quantity": 10 * draw.randint(1, 8)},
    }
    return {"order": number, "due": now + draw.uniform(0, 1500 * 60), "penalty": draw.randint(1, 9) / 10, **work[kind]}


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def cell_tables(cells):
    return "".join(
        f"[cells.{name}]\n" + "".join(f"{key} = {as_toml(value)}\n" for key, value in cell.items())
        for name, cell in cells.items()
    )
