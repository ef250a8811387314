from adapters.daemon.copies import Copies
from adapters.mqtt.session import Delivery
from adapters.store.database import Store


def copy_for(identifier):
    return Delivery("hall/jet/ready", b"READY", received=0, qos=1, identifiers=(identifier,))


def test_a_crash_between_two_copies_doubles_nothing():
    with Store.create(None) as store:
        before = Copies(store)
        assert not before.is_further_copy(copy_for(1))
        with store.transaction():
            before.save()
        after = Copies(store)
        assert [after.is_further_copy(copy_for(each)) for each in (2, 1, 2)] == [True, False, True]
