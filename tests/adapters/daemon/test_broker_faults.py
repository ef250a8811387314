"""Faults of the broker and of the way to it."""

import json
import select
import socket
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from tests.adapters.daemon.test_service import send_order
from tests.support.processes import CUTTER, Aedes, Floor, Site, dispatcher, on_both_brokers, on_every_protocol, until


@on_both_brokers
def test_a_broker_that_is_not_there_at_the_start(site):
    site.broker.stop()
    site.launch()
    site.logged("no connection to the broker", 200)
    site.broker.start()
    until(lambda: site.floor.states() == ["online"])


@pytest.mark.parametrize(
    ("site", "state"), [("mosquitto", "kept"), ("mosquitto", "lost"), ("aedes", "lost")], indirect=["site"]
)
def test_a_broker_restart(site, state):
    site.start()
    send_order(site.floor, "a")
    site.floor.plan(lambda plan: plan["open_orders"] == 1)
    site.floor.close()
    site.broker.stop()
    if state == "lost":
        (site.broker.folder / "mosquitto.db").unlink(missing_ok=True)
    site.broker.start()
    until(lambda: site.log.count("online at") == 2)
    site.floor = Floor(site.broker.port)
    until(lambda: site.floor.states()[-1:] == ["online"])
    site.floor.plan(lambda plan: plan["sequence"] == ["a"])
    site.floor.send("machine.ready", machine="jet")
    assert site.floor.release(1)["order"] == "a"
    assert ("lost our session" in site.log) == (state == "lost")


@on_both_brokers
def test_a_connection_that_is_cut_again_and_again_loses_and_doubles_nothing(site):
    cuts = []

    def relay(server):
        """Forwards a few kilobytes, then hangs up in mid-stream."""
        with suppress(OSError):
            while True:
                with server.accept()[0] as near, socket.create_connection(("127.0.0.1", site.broker.port)) as far:
                    left = 2500 if len(cuts) < 3 else 10**9
                    while (
                        left > 0 and (ready := select.select([near, far], [], [])[0]) and (data := ready[0].recv(300))
                    ):
                        (far if ready[0] is near else near).sendall(data)
                        left -= len(data)
                cuts.append(True)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=relay, args=[server], daemon=True).start()
        site.config.write_text(site.config.read_text().replace(str(site.broker.port), str(server.getsockname()[1])))
        site.start()
        for number in range(200):
            # Aedes does not mark what it sends again, so there only an id tells a repeat.
            identity = {"id": number} if isinstance(site.broker, Aedes) else {}
            site.floor.send("stock.changed", material="steel", quantity=1, wait=False, **identity)
        site.floor.send("clock.tick", id="last")
        site.floor.plan(lambda plan: plan.get("last_event") == "last")
    assert (len(cuts), site.query("SELECT count(*) FROM events")) == (3, [(201,)])


@on_both_brokers
def test_a_stale_retained_ready_never_buys_a_second_job(site):
    site.configure(CUTTER + 'handshake = "ready-only"')
    site.floor.send("machine.ready", machine="jet", retain=True)
    site.start()
    for name in "ab":
        send_order(site.floor, name)
    site.floor.release(1)
    site.stop()
    site.start()
    site.floor.send("clock.tick", id="last")
    site.floor.plan(lambda plan: plan.get("last_event") == "last")
    assert len(site.floor.releases()) == 1


def test_a_refused_subscription_is_named_and_tried_again(site):
    plugin = next(Path("/usr").glob("lib*/**/mosquitto_dynamic_security.so"), None) or pytest.skip("no plugin")

    def restart(may_subscribe):
        rights = {"publishClientSend": True, "publishClientReceive": True, "subscribe": may_subscribe}
        rules = {"defaultACLAccess": rights, "clients": [], "groups": [], "roles": []}
        (site.folder / "rules.json").write_text(json.dumps(rules))
        site.broker.stop()
        site.broker.configure(f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {site.folder}/rules.json")
        site.broker.start()

    restart(may_subscribe=False)
    assert "refused the subscription" in dispatcher("check", "--config", site.config, code=1).stdout
    site.launch()
    site.logged("the broker refused the subscription to plant/cutting/event/#", 200)
    restart(may_subscribe=True)
    until(lambda: "online" in site.floor.states())


@on_every_protocol
def test_two_daemons_with_one_client_id_are_detected_and_named(site, protocol):
    (site.folder / "twin").mkdir()
    twin = Site(site.folder / "twin", site.broker, floor=False)
    for each in (site, twin):
        each.configure(mqtt=f'protocol = "{protocol}"')
        each.launch()
    try:
        site.logged("the same client id, 'dispatcher-plant'", 200)
    finally:
        twin.close()
