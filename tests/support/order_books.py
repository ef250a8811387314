"""A made-up job shop of 14 machines in 7 groups, and books of five-step orders that overload it a little."""

import random

GROUPS = {f"g{group}": [f"g{group}-a", f"g{group}-b"] for group in range(7)}
SHOP = {"kind": "shop", "machines": [name for names in GROUPS.values() for name in names], "groups": GROUPS}
TWO_SHIFTS = {"calendar": {"shifts": ["06:00-22:00"]}}
_STEPS = 5
_MEAN_STEP_MINUTES = 60


def order_book(count, now, open_share=1.0, seed=1):
    """Due dates are spread over 90% of the time that the work takes. `open_share` is that of the day with a shift."""
    draw = random.Random(seed)
    horizon = count * _STEPS * _MEAN_STEP_MINUTES / len(SHOP["machines"]) / open_share
    return [
        {
            "order": f"o{number}",
            "quantity": draw.choice((2, 5, 10, 15)),
            "due": round(now + 60 * (_STEPS * _MEAN_STEP_MINUTES + 0.9 * horizon * draw.random())),
            "penalty": draw.choice((1, 2, 2, 4)),
            "steps": [
                {"on": group, "time": draw.randint(1, 9), "setup": 20}
                for group in sorted(draw.sample(list(GROUPS), _STEPS))
            ],
        }
        for number in range(count)
    ]
