"""Runs `pointbridge` as a Home Assistant app: the options and the Supervisor's broker become its environment."""

import json
import os
import sys
import time
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import Any

SUPERVISOR = os.environ.get("SUPERVISOR_URL", "http://supervisor")
OPTIONS = Path("/data/options.json")
OWN_CONFIG = Path("/config/pointbridge.yaml")
EMPTY_CONFIG = Path("/opt/pointbridge/empty.yaml")
ASK_EVERY = 5.0


def main() -> None:
    options, broker = json.loads(OPTIONS.read_text()), wait_for_broker()
    keys = {
        "CONFIG": OWN_CONFIG if OWN_CONFIG.exists() else EMPTY_CONFIG,
        "NAME": options.get("name"),
        "DEVICES_FILE": "/data/devices.yaml",
        "HISTORY__PATH": "/data/history.db",
        "LOG__LEVEL": options.get("log_level"),
        "MQTT__HOST": broker["host"],
        "MQTT__PORT": broker["port"],
        "MQTT__TLS": broker.get("ssl") and "true",
        "MQTT__USERNAME": broker.get("username"),
        "MQTT__PASSWORD": broker.get("password"),
        "WEB__HOST": "0.0.0.0",
        "WEB__PORT": 8080,
        "WEB__SETUP": "true",
        "WEB__TRUSTED_PROXIES": "172.30.32.2",  # ingress
        "WEB__PASSWORD": options.get("password"),
        "WEB__READ_PASSWORD": options.get("read_password"),
    }
    if options.get("modbus"):
        keys |= {"MODBUS__HOST": "0.0.0.0", "MODBUS__PORT": 502}
    variables = {f"POINTBRIDGE_{key}": str(value) for key, value in keys.items() if value}
    os.execvpe("pointbridge", ["pointbridge", *sys.argv[1:]], {**variables, **os.environ})


def wait_for_broker() -> dict[str, Any]:
    """At a boot, the broker's app may register after this one has started."""
    token = os.environ.pop("SUPERVISOR_TOKEN", None) or sys.exit("there is no SUPERVISOR_TOKEN; run this as an app")
    request = urllib.request.Request(f"{SUPERVISOR}/services/mqtt", headers={"Authorization": f"Bearer {token}"})
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    said = None
    while True:
        try:
            with without_proxy.open(request, timeout=10) as response:
                return dict(json.load(response)["data"])
        except (OSError, HTTPException, ValueError, KeyError) as error:
            news = f"waiting for the Supervisor to name a broker ({error}); install and start the Mosquitto broker app"
            if news != said:
                print(said := news, file=sys.stderr)
        time.sleep(ASK_EVERY)


if __name__ == "__main__":
    main()
