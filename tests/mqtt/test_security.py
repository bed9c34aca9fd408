"""Logins and TLS, against Mosquitto."""

import re
import subprocess

import pytest

from bridge.settings import ConfigError, settings_from
from tests.support.processes import ROOT, free_port, need, run
from tests.support.waiting import until


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """A private CA with a broker's and a client's certificate, and a self-signed stranger."""
    folder = tmp_path_factory.mktemp("pki")
    signed = ("-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
    for name, options in {
        "ca": ("-nodes",),
        "stranger": ("-nodes",),
        "locked": ("-passout", "pass:secret"),
        "broker": ("-nodes", *signed, "-addext", "subjectAltName=IP:127.0.0.1"),
        "client": ("-nodes", *signed),
    }.items():
        key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-keyout", f"{name}.key")
        command = (need("openssl"), "req", "-x509", "-subj", f"/CN={name}", "-out", f"{name}.crt", *key, *options)
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


def tls(pki, ca="ca", client="client"):
    certificate = {"cert_file": pki / f"{client}.crt", "key_file": pki / f"{client}.key"} if client else {}
    return {"ca_file": pki / f"{ca}.crt", **certificate}


@pytest.fixture
async def guarded(broker, pki, tmp_path):
    """The ports of two more listeners: one for a login, and one for TLS with client certificates."""
    ports = {"login": free_port(), "tls": free_port()}
    await run(need("mosquitto_passwd"), "-b", "-c", tmp_path / "passwords", "bridge", "hasło 1")
    await broker.restart(
        f"listener {ports['login']} 127.0.0.1",
        f"password_file {tmp_path / 'passwords'}",
        f"listener {ports['tls']} 127.0.0.1",
        "allow_anonymous true",
        f"cafile {pki / 'ca.crt'}",
        f"certfile {pki / 'broker.crt'}",
        f"keyfile {pki / 'broker.key'}",
        "require_certificate true",
    )
    return ports


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
async def test_a_login_and_a_client_certificate_are_taken(broker, guarded, pki, rig, lab, protocol):
    client = await broker.client("#")
    ways = {"login": {"username": "bridge", "password": "hasło 1"}, "tls": {"tls": tls(pki)}}
    for name, keys in ways.items():
        meter = await rig.instrument("l420", writes="settings")
        await lab({"light": meter}, {"port": guarded[name], "protocol": protocol, **keys}, name=name)
        await client.sees(f"{name}/light/availability", "online")
        assert (await client.command(f"{name}/light/averaging", "8".ljust(4000)))["status"] == "ok"


async def test_each_refusal_is_named_in_the_log(broker, guarded, pki, rig, lab, caplog):
    relay = await rig.instrument("rtt44")
    login, secured = {"port": guarded["login"], "username": "bridge"}, {"port": guarded["tls"]}
    for keys, cause in (
        (login | {"password": "wrong-one"}, "refused the login"),
        (login | {"password": "wrong-one", "protocol": "5"}, "refused the login"),
        ({"port": guarded["login"]}, "refused the login"),
        (secured | {"tls": tls(pki, ca="stranger")}, "the broker's certificate was refused"),
        (secured | {"tls": True}, "the broker's certificate was refused"),
        (secured | {"tls": tls(pki), "host": "localhost"}, "certificate is not valid for 'localhost'"),
        (secured | {"tls": tls(pki, client=None)}, "client certificate"),
        (secured | {"tls": tls(pki, client="stranger")}, "client certificate"),
        (secured, "mqtt.tls"),
        ({"port": broker.port, "tls": tls(pki)}, "TLS"),
    ):
        caplog.clear()
        await lab({"relay": relay}, keys)
        await until(lambda: "cannot connect" in caplog.text)
        await lab.stop()
        assert cause in caplog.text
        assert "wrong-one" not in caplog.text


async def test_the_documented_access_list_is_enough(broker, rig, lab, tmp_path, caplog):
    rules = re.findall("^    (topic .*)", (ROOT / "docs/mqtt.md").read_text(), re.MULTILINE)
    (tmp_path / "access").write_text("\n".join((*rules, "")))
    await broker.restart(f"acl_file {tmp_path / 'access'}")
    client = await broker.client("#")
    await lab({"light": await rig.instrument("l420", writes="settings")})
    await client.sees("homeassistant/device/pointbridge-lab-light/config")
    assert (await client.command("lab/light/averaging", "8"))["status"] == "ok"
    assert "mqtt" not in {record.name for record in caplog.records if record.levelname == "WARNING"}


def mqtt_settings(**keys):
    return settings_from({"mqtt": keys, "devices": {"a": {"model": "l420", "port": "unused", "address": 1}}}).mqtt


def test_tls_is_a_switch_or_a_section_and_brings_its_port(pki):
    assert [mqtt_settings(tls=switch).port for switch in ("true", "Off", "", tls(pki))] == [8883, 1883, 1883, 8883]
    assert mqtt_settings(tls="on", port="1884").port == 1884
    assert mqtt_settings(tls="false").tls is None


def test_a_mistake_is_found_before_connecting(pki):
    for keys, cause in (
        ({"password": "x"}, "needs a username"),
        ({"protocol": "4"}, "3.1.1"),
        ({"discovery_prefix": "home/#"}, "without / \\+ #"),
        ({"tls": {"ca_file": pki / "missing"}}, "cannot read"),
        ({"tls": {"ca_file": pki / "ca.key"}}, "CA's certificate"),
        ({"tls": {"key_file": pki / "client.key"}}, "needs cert_file"),
        ({"tls": tls(pki) | {"key_file": pki / "stranger.key"}}, "a certificate and its key"),
        ({"tls": tls(pki, client="locked")}, "passphrase"),
        ({"tls": {"cafile": "x"}}, "did you mean ca_file"),
    ):
        with pytest.raises(ConfigError, match=cause):
            mqtt_settings(**keys)
