import asyncio
from types import SimpleNamespace

import pytest

from bridge.settings import ConfigError, settings_from
from bridge.web import throttle
from bridge.web.answers import Rejected
from tests.web.site import PASSWORD, basic, open_site


@pytest.fixture
async def meter(rig):
    return await rig.instrument("l420", writes="settings")


@pytest.fixture
async def site(rig, meter):
    return await open_site(rig, {"unit": meter}, web={"allowed_hosts": ["Bridge.Example.com"]})


@pytest.fixture
def clock(monkeypatch):
    """The throttle's time stands still, and its waits are noted instead of taken."""
    clock = SimpleNamespace(now=0.0, waits=[])

    async def sleep(seconds):
        clock.waits.append(seconds)

    monkeypatch.setattr(throttle, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(throttle, "asyncio", SimpleNamespace(sleep=sleep))
    return clock


async def test_without_a_password_everything_reads_and_nothing_writes(rig, meter):
    site = await open_site(rig, {"unit": meter}, password=None)

    for path in ("/", "/metrics", "/api/devices"):
        assert (await site.get(path, password=None)).status == 200
    by_api = await site.write("averaging", 8)
    by_page = await site.ask("PUT", "/page/devices/unit/averaging", json={"value": 8})

    assert by_api.status == 403
    assert "web.password" in by_api.content["error"]
    assert by_page.content == by_api.content
    assert meter.simulator.settings["averaging"] == 6


async def test_all_but_the_health_check_asks_for_the_password(site):
    for path in ("/", "/static/icon.svg", "/metrics", "/api/devices", "/page/state", "/healthz/", "/nope"):
        answer = await site.get(path, password=None)
        assert (answer.status, answer.headers["WWW-Authenticate"][:5]) == (401, "Basic")
    for header in ("Basic", "Basic ż", "Basic QQ", "Bearer x"):
        assert (await site.get("/", headers={"Authorization": header})).status == 401
    assert (await site.get("/healthz", password=None)).status == 200


async def test_a_wrong_password_writes_nothing_is_logged_and_the_right_one_works_next(site, meter, caplog):
    assert (await site.write("averaging", 8, password="guess")).status == 401
    assert meter.simulator.settings["averaging"] == 6
    assert (await site.write("averaging", 8)).status == 200
    assert "wrong password from 127.0.0.1" in caplog.text
    assert "guess" not in caplog.text


async def test_a_password_may_come_in_latin_1(rig, meter):
    site = await open_site(rig, {"unit": meter}, password="Küche")

    assert (await site.get("/", headers=basic("Küche", "latin-1"))).status == 200


async def test_guesses_wait_ever_longer_and_then_are_not_judged_at_all(site, clock):
    statuses = [(await site.get("/", password=f"guess {number}")).status for number in range(7)]
    right = await site.get("/")

    assert statuses == [401] * 6 + [429]
    assert clock.waits == [0.25, 0.75, 1.75, 3.75, 7.75, 11.75]
    assert (right.status, right.headers["Retry-After"]) == (429, "12")
    clock.now = 12
    assert (await site.get("/")).status == 200


async def test_a_known_browser_does_not_wait_for_the_guesses_of_others_at_its_address(site, clock):
    cookie = {"Cookie": (await site.get("/")).headers["Set-Cookie"].partition(";")[0]}
    while (await site.get("/", password="guess")).status != 429:
        pass
    clock.waits.clear()

    assert (await site.get("/", headers=cookie)).status == 200
    assert clock.waits == []
    assert (await site.get("/", headers=cookie, password=None)).status == 401


async def test_more_addresses_than_the_table_holds_share_one_pause_until_they_are_forgotten(clock, monkeypatch):
    monkeypatch.setattr(throttle, "MOST_CLIENTS", 2)
    guard = throttle.Throttle()
    for client in "abcdefgh":
        await guard.attempt(client, right=False)

    with pytest.raises(Rejected):
        await guard.attempt("i", right=False)
    clock.now += 2 * throttle.FORGET_AFTER
    await guard.attempt("i", right=False)
    assert clock.waits[-1] == throttle.FIRST_PAUSE


async def test_another_site_cannot_write_even_with_the_password(site, meter):
    for headers in (
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ):
        assert (await site.write("averaging", 8, headers=headers)).status == 403
    preflight = await site.ask("OPTIONS", "/api/devices/unit/averaging", headers={"Origin": "http://elsewhere.example"})

    assert not any(name.lower().startswith("access-control") for name in preflight.headers)
    assert meter.simulator.settings["averaging"] == 6


async def test_another_site_may_link_to_the_page_but_not_frame_it(site):
    page = await site.get("/", headers={"Sec-Fetch-Site": "cross-site"})

    assert page.status == 200
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert "unsafe" not in page.headers["Content-Security-Policy"]


async def test_the_page_can_write_directly_and_through_a_proxy(site):
    for headers in (
        {"Origin": site.url},
        {"Origin": "https://any.example", "Sec-Fetch-Site": "same-origin"},
        {"Origin": "http://bridge.example.com"},
        {"Origin": "https://bridge.example.com:8443", "Host": "bridge.example.com:8443"},
    ):
        assert (await site.write("averaging", 8, headers=headers)).status == 200


async def test_a_public_name_must_be_listed_since_another_site_could_point_it_here(site):
    async def status(host, path="/api/devices"):
        return (await site.get(path, headers={"Host": host})).status

    for host in ("pi", "localhost:80", "pi.local", "192.0.2.7:8080", "[::1]:8080", "BRIDGE.example.com."):
        assert await status(host) == 200
    for host in ("elsewhere.example", "127.0.0.1.elsewhere.example", "pi.local.elsewhere.example"):
        assert await status(host) == 421
    assert await status("[") == 400
    assert await status("elsewhere.example", "/healthz") == 200


def test_an_allowed_host_is_a_bare_name():
    keys = {"devices": {"unit": {"model": "l420", "port": "none"}}, "web": {"allowed_hosts": "https://pi.example"}}

    with pytest.raises(ConfigError, match="no scheme, port or wildcard"):
        settings_from(keys)


async def test_only_the_files_of_the_page_are_served(site):
    assert (await site.get("/static/vendor/uplot/LICENSE")).status == 200
    assert (await site.get("/static/..%2Fapi.py")).status == 404
    assert (await site.get("/static/scripts/")).status == 403


async def test_a_malformed_request_leaves_no_password_in_the_log(site, caplog):
    reader, writer = await asyncio.open_connection("127.0.0.1", site.port)
    writer.write(f"GET / HTTP/1.1\r\nHost: pi\r\nAuthorization : {basic(PASSWORD)['Authorization']}\r\n\r\n".encode())

    assert b" 400 " in await reader.readline()
    assert not [record for record in caplog.records if record.exc_info]
    writer.close()
