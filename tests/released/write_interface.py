"""Writes interface.json. It runs only against the release itself, from the root of this repository:

PYTHONPATH=CHECKOUT_OF_4122eda:. python tests/released/write_interface.py
"""

import json
import tempfile
import threading
from pathlib import Path
from unittest.mock import MagicMock, patch

from adapters.kernel_cache import use_kernel_cache
from starlette.routing import Route

from tests.released.describe import interface
from tests.released.pins import FOLDER
from tests.released.served import served
from tests.released.write_databases import require_the_release


def routes():
    from adapters.web import app

    with patch.object(app, "Guard", lambda unguarded, *_: unguarded):
        table = app.create_app(MagicMock(), None, threading.Event()).routes
    return [
        f"{method} {route.path}"
        for route in table
        if isinstance(route, Route)
        for method in sorted(route.methods - {"HEAD"})
    ]


def described(scratch):
    from adapters.cli import cli
    from dispatcher.registry import SETTINGS
    from schemas.views import CellView, DaemonView

    views = {"cell": CellView, "status": DaemonView}
    found = interface(cli=cli, settings=SETTINGS, views=views, scratch=scratch)
    return found | {"served": served(routes(), scratch)}


if __name__ == "__main__":
    require_the_release()
    use_kernel_cache()
    with tempfile.TemporaryDirectory() as scratch:
        (FOLDER / "interface.json").write_text(json.dumps(described(Path(scratch)), indent=1) + "\n")
