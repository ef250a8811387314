import subprocess

import pytest

from tests.adapters.daemon.test_service import send_order
from tests.support.processes import CUTTER, ROOT, Floor, Mosquitto, Site, dispatcher, need, until

SECRET = "correct horse"


@pytest.fixture
def guarded(tmp_path):
    """A broker with logins, and the ACL that we ship."""
    passwords = tmp_path / "passwords"
    passwords.write_text("".join(f"{user}:{SECRET}\n" for user in ("dispatcher", "mes", "jet-cutter")))
    subprocess.run([need("mosquitto_passwd", "mosquitto"), "-U", passwords], check=True)
    broker = Mosquitto(tmp_path / "broker", f"password_file {passwords}\nacl_file {ROOT}/config/mosquitto.acl")
    broker.start()
    site = Site(tmp_path, broker, floor=False)
    site.floor = Floor(broker.port, lambda client: client.username_pw_set("mes", SECRET))
    yield site
    site.close()
    broker.stop()


@pytest.mark.parametrize(
    "source", ['password_file = "secret"', 'password_env = "WORD"', 'password_credential = "secret"']
)
def test_a_password_works_from_each_source_and_is_written_nowhere(guarded, source):
    (guarded.folder / "secret").write_bytes(SECRET.encode() + b"\r\n")
    guarded.configure(mqtt=f'username = "dispatcher"\n{source}')
    guarded.start(env={"WORD": SECRET, "CREDENTIALS_DIRECTORY": str(guarded.folder)})
    send_order(guarded.floor, "a")
    guarded.floor.plan(lambda plan: plan["open_orders"] == 1)
    guarded.stop()
    assert SECRET not in guarded.log + str(guarded.floor.heard)
    assert SECRET.encode() not in guarded.database.read_bytes()


def test_a_refused_login_is_named_and_a_password_in_the_plant_file_is_not_echoed(guarded):
    guarded.configure(mqtt='username = "dispatcher"\npassword_env = "WORD"')
    assert "the environment has no WORD" in dispatcher("run", "--config", guarded.config, code=2).stderr
    guarded.launch(env={"WORD": "wrong"})
    guarded.logged("the broker refused the connection: Not authorized", 200)
    guarded.stop()
    for mistake in (f'[mqtt]\npassword = "{SECRET}"\n', f'[mqtt]\nurl = "mqtt://me:{SECRET}@127.0.0.1"\n'):
        guarded.config.write_text(mistake + CUTTER)
        error = dispatcher("check", "--config", guarded.config, code=2).stderr
        assert ("password_" in error, SECRET in error) == (True, False)


def test_under_the_acl_a_machine_speaks_only_in_its_own_cell(guarded):
    cells = (CUTTER + CUTTER.replace("cutting", "other")).replace('"jet"', '"jet-cutter"')
    guarded.configure(cells, mqtt='username = "dispatcher"\npassword_env = "WORD"')
    guarded.start(env={"WORD": SECRET})
    cutter = Floor(guarded.broker.port, lambda client: client.username_pw_set("jet-cutter", SECRET))
    for cell in ("other", "cutting"):
        send_order(guarded.floor, "real", cell=cell)
        send_order(cutter, "forged", cell=cell)
        cutter.send("machine.ready", cell=cell, machine="jet-cutter")
    assert cutter.release(1)["order"] == "real"
    cutter.close()
    events = guarded.query("SELECT cell, type FROM events")
    assert events == [("other", "order.arrived"), ("cutting", "order.arrived"), ("cutting", "machine.ready")]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_tls_with_a_private_authority_and_a_client_certificate(tmp_path, protocol):
    def certify(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = [need("openssl", "openssl"), "req", "-x509", *key, "-out", f"{name}.crt", "-subj", f"/CN={name}"]
        subprocess.run([*command, *options], cwd=tmp_path, check=True, capture_output=True)

    certify("ca")
    certify("stranger")
    for name in ("broker", "client"):
        certify(name, "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1")
    files = f"cafile {tmp_path}/ca.crt\ncertfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key"
    broker = Mosquitto(tmp_path / "broker", f"{files}\nrequire_certificate true\nuse_identity_as_username true")
    broker.start()
    site, identity = Site(tmp_path, broker, floor=False), 'cert_file = "client.crt"\nkey_file = "client.key"'
    try:
        for wrong, words in (
            (f'ca_file = "stranger.crt"\n{identity}', "certificate verify failed"),
            ('ca_file = "ca.crt"', "FAILED"),
        ):
            site.configure(mqtt=wrong, scheme="mqtts")
            assert words in dispatcher("check", "--config", site.config, code=1).stdout
        site.configure(mqtt=f'protocol = "{protocol}"\nca_file = "ca.crt"\n{identity}', scheme="mqtts")
        own = [str(tmp_path / name) for name in ("ca.crt", "client.crt", "client.key")]
        site.floor = Floor(broker.port, lambda client: client.tls_set(*own))
        site.start()
        send_order(site.floor, "a")
        site.floor.send("machine.ready", machine="jet")
        until(site.floor.releases)
    finally:
        site.close()
        broker.stop()
