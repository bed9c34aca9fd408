"""The password that only reads, and proxies that log their users in."""

import aiohttp
import pytest

from bridge.settings import ConfigError, settings_from
from tests.web.site import PASSWORD, open_site

READING = "only looking"
PROXY = "127.0.0.2"
AS_INGRESS = {"X-Remote-User-Name": "ada", "X-Ingress-Path": "/api/hassio_ingress/x", "X-Forwarded-For": PROXY}


@pytest.fixture
async def meter(rig):
    return await rig.instrument("l420", writes="settings")


async def by_proxy(rig, site):
    connector = aiohttp.TCPConnector(local_addr=(PROXY, 0))
    return site._replace(client=await rig.enter_async_context(aiohttp.ClientSession(connector=connector)))


@pytest.mark.parametrize("password", [PASSWORD, None], ids=["beside a password", "alone"])
async def test_the_read_password_reads_everything_and_writes_nothing(rig, meter, password):
    site = await open_site(rig, {"unit": meter}, password=password, web={"read_password": READING})

    for path in ("/", "/metrics", "/api/devices", "/page/state"):
        assert (await site.get(path, password=READING)).status == 200
        assert (await site.get(path, password=None)).status == 401
    refusal = await site.write("averaging", 8, password=READING)

    assert (refusal.status, meter.simulator.settings["averaging"]) == (403, 6)
    assert "read_password" in refusal.content["error"]
    assert not (await site.get("/page/state", password=READING)).content["layout"]["writable"]


async def test_a_trusted_proxy_is_logged_in_under_any_name_and_its_user_is_logged(rig, meter):
    site = await open_site(rig, {"unit": meter}, web={"trusted_proxies": PROXY})
    proxy = await by_proxy(rig, site)
    headers = AS_INGRESS | {"Host": "home.example.com", "Origin": "https://home.example.com"}

    page = await proxy.get("/", password=None, headers=headers)
    assert (await proxy.write("averaging", 8, password=None, headers=headers)).status == 200

    assert site.device().recent_writes[-1].origin == f"web {PROXY} for ada"
    assert "frame-ancestors 'self'" in page.headers["Content-Security-Policy"]
    assert page.headers["X-Frame-Options"] == "SAMEORIGIN"


async def test_another_site_cannot_write_through_a_trusted_proxy(rig, meter):
    proxy = await by_proxy(rig, await open_site(rig, {"unit": meter}, web={"trusted_proxies": PROXY}))

    for headers in ({"Sec-Fetch-Site": "cross-site"}, {"Origin": "http://elsewhere.example"}):
        assert (await proxy.write("averaging", 8, password=None, headers=headers)).status == 403


@pytest.mark.parametrize(("password", "status"), [(PASSWORD, 401), (None, 403)], ids=["with a password", "without"])
async def test_a_proxys_headers_from_another_address_get_nothing(rig, meter, password, status):
    site = await open_site(rig, {"unit": meter}, password=password, web={"trusted_proxies": PROXY, "setup": True})
    forged = AS_INGRESS | {"X-Real-IP": PROXY, "Forwarded": f"for={PROXY}"}

    for method, path in (("GET", "/"), ("GET", "/api/devices"), ("PUT", "/api/setup/devices/new")):
        answer = await site.ask(method, path, password=None, headers=forged)
        assert (answer.status, answer.headers["X-Frame-Options"]) == (status, "DENY")
    assert (await site.write("averaging", 8, password=None, headers=forged)).status == status
    assert (await site.get("/healthz", password=None)).status == 200


async def test_only_a_trusted_proxy_can_name_the_user(rig, meter):
    site = await open_site(rig, {"unit": meter}, web={"trusted_proxies": PROXY})

    await site.write("averaging", 8, headers=AS_INGRESS)

    assert site.device().recent_writes[-1].origin == "web 127.0.0.1"


@pytest.mark.parametrize(
    ("web", "problem"),
    [
        ({"setup": True}, "setup needs a login"),
        ({"setup": True, "read_password": "a"}, "setup needs a login"),
        ({"password": "a", "read_password": "a"}, "must differ"),
        ({"trusted_proxies": "0.0.0.0/0"}, "would log everybody in"),
    ],
)
def test_logins_that_protect_nothing_are_refused(web, problem):
    with pytest.raises(ConfigError, match=problem):
        settings_from({"web": web})


def test_each_password_can_come_from_a_file(tmp_path):
    (tmp_path / "writing").write_text("one\n")
    (tmp_path / "reading").write_text("two\n")

    keys = {"setup": True, "password_file": "writing", "read_password_file": "reading"}
    web = settings_from({"web": keys}, tmp_path).web

    assert (web.password.get_secret_value(), web.read_password.get_secret_value()) == ("one", "two")
