"""Tries what a plant file points to, changing nothing and disturbing no running daemon."""

import os

from adapters.daemon.changes import require_no_orphans
from adapters.files.plant_file import PlantFile
from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import free_port
from adapters.mqtt.visitor import Visitor
from adapters.store.database import Store, StoreError


def check_database(file: PlantFile) -> str:
    path = file.database
    folder = next(parent for parent in path.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise StoreError(f"{path}: {folder} is not a folder that this user can write to")
    if not path.exists():
        return f"{path} will be created"
    with Store.read(path, may_be_empty=True) as store:
        if "progress" in store.db.table_names():
            require_no_orphans(store, file.plant)
    if not os.access(path, os.W_OK):
        raise StoreError(f"{path}: this user cannot write to it")
    return f"{path} can be opened"


def check_broker(file: PlantFile) -> str:
    plant, broker = file.plant, Broker.of(file)
    if plant.mqtt.url is None:
        free_port(broker.port)
        return f"a trial broker will listen on {broker}"
    with Visitor(broker, plant.subscriptions):
        return f"{broker} accepts the connection and the subscription"
