"""Every link in the manual leads somewhere, and every configuration and profile in it is valid."""

import re
import shutil
import subprocess
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from markdown_it import MarkdownIt

from bridge.settings import Settings, find_adapter, load_settings
from tests.support.processes import ROOT, need

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *(ROOT / "docs/guides").glob("*.md")])
SITE = {"counter": {"model": "omd601", "port": "/dev/ttyUSB8"}, "climate": {"model": "lb706", "port": "/dev/ttyUSB9"}}
AROUND_AN_EXCERPT = {
    "checksum": "protocol: text\npoints: {value: {find: ',(.*)[*]'}}",
    "examples": "extends: mt_sics",
}


def tokens_of(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def anchors_of(page):
    """As GitHub makes them."""
    tokens = tokens_of(page)
    headings = (title.content for tag, title in pairwise(tokens) if tag.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    inline = (child for token in tokens_of(page) for child in token.children or ())
    targets = (child.attrs.get("href") or child.attrs.get("src") for child in inline)
    return [urlsplit(unquote(target)) for target in targets if target]


def blocks():
    for page in PAGES:
        for token in tokens_of(page):
            if token.type == "fence" and token.info == "yaml":
                yield pytest.param(page, token.content, id=f"{page.relative_to(ROOT)}:{token.map[0] + 1}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    def is_broken(link):
        target = page.parent / link.path if link.path else page
        return not target.exists() or (link.fragment and link.fragment not in anchors_of(target))

    assert [link.geturl() for link in links_of(page) if not link.scheme and is_broken(link)] == []


def test_the_readme_leads_to_every_page():
    assert {ROOT / link.path for link in links_of(ROOT / "README.md")} >= set(PAGES) - {ROOT / "README.md"}


def make_certificates(folder):
    command = (need("openssl"), "req", "-x509", "-subj", "/CN=bridge", "-newkey", "ed25519", "-nodes")
    subprocess.run([*command, "-keyout", "bridge.key", "-out", "bridge.crt"], cwd=folder, check=True)
    for name in ("ca.crt", "ca.pem"):
        shutil.copy(folder / "bridge.crt", folder / name)


def as_configuration(keys):
    """Completes an excerpt. None for a profile, or another program's file."""
    if "counter" in keys:
        return {"devices": keys}
    if isinstance(keys.get("points"), list):
        return {"devices": {"counter": SITE["counter"] | keys}}
    if keys.keys() & Settings.model_fields.keys() and not keys.keys() & {"protocol", "extends"}:
        return {"devices": SITE} | keys
    return None


@pytest.mark.parametrize(("page", "text"), list(blocks()))
def test_every_configuration_and_profile_is_valid(page, text, tmp_path):
    keys = yaml.load(text, yaml.BaseLoader)
    if isinstance(keys, list) or "scrape_configs" in keys:  # for Home Assistant and Prometheus
        assert page.name in ("home-assistant.md", "monitoring.md")
    elif configuration := as_configuration(keys):
        for name in re.findall(r"[\w-]+-password", text):
            (tmp_path / name).write_text("a long password")
        for name in re.findall(r"model: ([\w-]+\.yaml)", text):
            (tmp_path / name).write_text("protocol: modbus\npoints: {value: {input: 0}}")
        if "ca_file" in text:
            make_certificates(tmp_path)
        (path := tmp_path / "pointbridge.yaml").write_text(yaml.safe_dump(configuration))
        assert load_settings(path).devices
    else:
        whole = keys.keys() & {"protocol", "extends"}
        (path := tmp_path / "profile.yaml").write_text(text + ("" if whole else AROUND_AN_EXCERPT[next(iter(keys))]))
        assert find_adapter(str(path)).points
