"""The broker's configuration and start script."""

import pytest

from tests.support.processes import need, run

HELLO = ("mosquitto_pub", "-t", "greeting", "-m", "hello", "-q", "1")


@pytest.mark.parametrize("login", [None, ("pointbridge", "wrong")], ids=["anonymous", "wrong password"])
async def test_the_broker_takes_only_the_login_from_compose(mosquitto, login):
    async with mosquitto.serving():
        assert "not authorised" in (await mosquitto.client(*HELLO, login=login)).err
        assert (await mosquitto.client(*HELLO)).status == 0
    assert mosquitto.environment["MQTT_PASSWORD"] not in mosquitto.passwords.read_text()


async def test_the_broker_does_not_start_without_a_password(mosquitto):
    mosquitto.environment["MQTT_PASSWORD"] = ""
    async with mosquitto.process() as process:
        outcome = await process.wait()
    assert outcome.status != 0
    assert "without a password" in outcome.err


async def test_a_new_password_replaces_the_old_one_and_all_else_is_kept(mosquitto):
    other = ("homeassistant", "its own")
    async with mosquitto.serving():
        await mosquitto.client(*HELLO, "--retain")
        await run(need("mosquitto_passwd"), "-b", mosquitto.passwords, *other)
    mosquitto.environment["MQTT_PASSWORD"] = "new"
    async with mosquitto.serving():
        assert "not authorised" in (await mosquitto.client(*HELLO)).err
        for login in (("pointbridge", "new"), other):
            outcome = await mosquitto.client("mosquitto_sub", "-t", "greeting", "-C", 1, "-W", 20, login=login)
            assert outcome.out == "hello\n"
