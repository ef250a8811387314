"""Defects to plant in a storm's daemon, to show that its checks can fail."""

from paho.mqtt.client import Client

from adapters.daemon.inbox import Inbox
from adapters.daemon.peers import Peers
from dispatcher.floor.links import Links
from tests.support.sabotage import wrap


def lose_stock_events():
    receive = Inbox.receive

    def emptied(inbox, delivery):
        receive(inbox, delivery._replace(payload=b"") if delivery.topic.endswith("stock.changed") else delivery)

    Inbox.receive = emptied


def double_stock_events():
    receive = Inbox.receive

    def doubled(inbox, delivery):
        if delivery.topic.endswith("stock.changed"):
            delivery = delivery._replace(payload=b"[%b, %b]" % (delivery.payload, delivery.payload))
        receive(inbox, delivery)

    Inbox.receive = doubled


def misdirect_releases():
    """All but the first for the saw go where nobody listens."""
    publish = Client.publish

    def misdirected(client, topic, payload=None, *arguments, **options):
        if topic.endswith("release/saw") and 'sawing-1"' not in str(payload):
            topic = "nowhere"
        return publish(client, topic, payload, *arguments, **options)

    Client.publish = misdirected


def misrecord_seeds():
    def altered(call, store, *_):
        result = call()
        store.write("UPDATE decisions SET seed = 0")
        return result

    wrap("adapters.store.history.write_decision", altered)


def never_retell():
    Peers._retellings = lambda self: []


def forget_transfers():
    arrival = Links.arrival
    Links.arrival = lambda self, link, unit_seconds: arrival(self, link, 0)
