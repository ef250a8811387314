import pytest

from adapters.files.plant_file import read_plant
from schemas.errors import InputError
from tests.support.processes import CUTTER


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CUTTER + "handshak = 1", "cells.cutting.handshak: unknown key 'handshak'; did you mean 'handshake'?"),
        ("[mqt]\n" + CUTTER, "mqt: unknown key 'mqt'; did you mean 'mqtt'?"),
        ('[plant]\ntimezone = "Europe/Warsow"\n' + CUTTER, "plant.timezone: unknown time zone 'Europe/Warsow'; did"),
        ('[cells.a]\nkind = "priorty"', "cells.a.kind: unknown kind 'priorty'; did you mean 'priority'?"),
        ('[cells.a]\nmachines = ["m"]', "cells.a.kind: is required"),
        ('[cells.a]\nkind = "priority"', "cells.a.machines: is required"),
        ('[cells.a]\nkind = "priority"\nmachines = ["a/b"]', "cells.a.machines[0]: 'a/b' becomes part of a topic"),
        (CUTTER.replace("cutting", '"a#"'), "cells.a#: 'a#' becomes part of a topic"),
        (CUTTER.replace("10", "true"), "cells.cutting.budget_ms: must be a number, not True"),
        (CUTTER.replace("10", "0"), "cells.cutting.budget_ms: must be greater than 0"),
        (CUTTER + 'handshake = "auto"', "cells.cutting.handshake: must be 'explicit' or 'ready-only', not 'auto'"),
        ('[mqtt]\nurl = "http://x"\n' + CUTTER, "mqtt.url: must look like mqtt://host:1883"),
        ('[mqtt]\nprefix = "a/+"\n' + CUTTER, "mqtt.prefix: must be topic levels"),
        ("", "cells: is required"),
        ("[cells", "not valid TOML"),
    ],
)
def test_a_mistake_names_the_key_and_the_cause(tmp_path, text, message):
    (tmp_path / "plant.toml").write_text(text)
    with pytest.raises(InputError) as error:
        read_plant(tmp_path / "plant.toml")
    assert f"plant.toml: {message}" in str(error.value)


def test_the_database_is_beside_the_plant_file(tmp_path):
    (tmp_path / "plant.toml").write_text(CUTTER)
    assert read_plant(tmp_path / "plant.toml").database == tmp_path / "dispatcher.db"
