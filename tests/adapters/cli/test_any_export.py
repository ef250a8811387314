"""One order book, in whatever shape and locale, gives the same events, or a refusal that names the way out."""

import json
from zoneinfo import ZoneInfo

import pytest

from tests.support.exports import LOCALES, PLANT, any_style, made_up_orders, write_export
from tests.support.in_process import imported


def expected(order, shape):
    due = order.due.replace(tzinfo=ZoneInfo("Europe/Warsaw")).astimezone(ZoneInfo("UTC"))
    payload = {"order": order.name, "due": due.strftime("%Y-%m-%dT%H:%M:%SZ")}
    if shape == "dense":
        return payload | {"duration": order.operations[0].setup}
    steps = [{"on": each.machine, "setup": each.setup, "time": each.minutes} for each in order.operations]
    return payload | {"quantity": order.quantity, "steps": steps}


@pytest.mark.parametrize("seed", range(200))
def test_every_export_of_one_order_book_gives_the_same_events(tmp_path, seed):
    style = any_style(seed)
    # Few orders give little evidence of the date order and the decimal mark.
    orders = made_up_orders(2 + seed % 7, seed)
    (config := tmp_path / "plant.toml").write_text(PLANT)
    file, *routings = write_export(tmp_path, orders, style)
    arguments = [file, "--config", config, "--cell", "cutting" if style.shape == "dense" else "shop"]
    arguments += [word for path in routings for word in ("--routings", path)]
    locale = LOCALES[style.locale]
    answers = {"--date-order": locale.date_order, "--decimal": {".": "point", ",": "comma"}[locale.decimal]}

    result = imported(*arguments)
    if result.error:
        asked = [word for option, answer in answers.items() if option in result.error for word in (option, answer)]
        assert asked, (style, result.error)
        result = imported(*arguments, *asked)
    assert result.error is None, style
    # Hours are not exact in binary.
    rounded = json.loads(json.dumps(result.orders), parse_float=lambda text: round(float(text), 9))
    assert rounded == [expected(each, style.shape) for each in orders if not each.closed], (style, result.reading)
