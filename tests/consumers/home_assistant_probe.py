"""Runs in Home Assistant's own Python: boots its core with MQTT alone, and answers a JSON request a line.

Its one argument is the broker's port. The web server is never started, and no socket but loopback is allowed.
"""

import asyncio
import json
import logging
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import mqtt, recorder
from homeassistant.components.recorder import statistics
from homeassistant.components.recorder.tasks import StatisticsTask, SynchronizeTask
from homeassistant.core_config import async_process_ha_core_config
from homeassistant.helpers import device_registry, entity_registry, issue_registry
from homeassistant.helpers.recorder import async_initialize_recorder
from homeassistant.setup import async_setup_component
from homeassistant.util import dt
from homeassistant.util.yaml import parse_yaml


def allow_only_loopback(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in ("127.0.0.1", "::1", "localhost"):
        raise OSError(f"{host} is not loopback")


class Complaints(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.lines = []

    def emit(self, record):
        self.lines.append(f"{record.name}: {self.format(record)}")


class Probe:
    """Each public coroutine is a request."""

    def __init__(self, hass, complaints):
        self._hass = hass
        self._complaints = complaints
        self._entities = entity_registry.async_get(hass)
        self._devices = device_registry.async_get(hass)

    async def connected(self):
        return mqtt.is_connected(self._hass)

    async def entities(self):
        return {entry.entity_id: self._entity(entry) for entry in self._entities.entities.values()}

    async def entity(self, entity_id):
        entry = self._entities.async_get(entity_id)
        return entry and self._entity(entry)

    async def devices(self):
        entry_id = self._hass.config_entries.async_entries("mqtt")[0].entry_id
        devices = device_registry.async_entries_for_config_entry(self._devices, entry_id)
        return {
            device.name: {
                **{key: getattr(device, key) for key in ("manufacturer", "model", "sw_version", "serial_number")},
                "via": device.via_device_id and self._devices.async_get(device.via_device_id).name,
            }
            for device in devices
        }

    async def call(self, service, data):
        await self._hass.services.async_call(*service.split("."), data, blocking=True)

    async def enable_all(self):
        config_entries.RELOAD_AFTER_UPDATE_DELAY = 0.1  # it would take 30 s to load them
        for entry in list(self._entities.entities.values()):
            self._entities.async_update_entity(entry.entity_id, disabled_by=None)

    async def record(self):
        self._recording_since = dt.utcnow()
        async_initialize_recorder(self._hass)
        assert await async_setup_component(self._hass, "recorder", {"recorder": {"commit_interval": 0}}), (
            self._complaints.lines
        )

    async def sum(self, entity_id):
        """Has the statistics compiled at once, which can be done only once for each five minutes."""
        instance, since = recorder.get_instance(self._hass), self._recording_since
        start = since.replace(minute=since.minute // 5 * 5, second=0, microsecond=0)
        await self._recorder_done()
        while start < dt.utcnow():
            instance.queue_task(StatisticsTask(start, False))
            start += timedelta(minutes=5)
        await self._recorder_done()
        found = await instance.async_add_executor_job(
            statistics.get_last_short_term_statistics, self._hass, 1, entity_id, False, {"sum"}
        )
        return found[entity_id][0]["sum"]

    async def automate(self, text):
        """Takes automations in YAML, whose notifications `notifications` then gives."""
        assert await async_setup_component(self._hass, "persistent_notification", {})
        assert await async_setup_component(self._hass, "automation", {"automation": parse_yaml(text)}), (
            self._complaints.lines
        )

    async def notifications(self):
        return [each["message"] for each in self._hass.data.get("persistent_notification", {}).values()]

    async def complaints(self):
        """Warnings, errors and repairs."""
        issues = issue_registry.async_get(self._hass).issues.values()
        return self._complaints.lines + [f"repair: {i.issue_id}" for i in issues if i.domain != "homeassistant"]

    async def _recorder_done(self):
        """Its own `async_block_till_done` does not wait for a task that has left the queue and is still running."""
        done = self._hass.loop.create_future()
        recorder.get_instance(self._hass).queue_task(SynchronizeTask(done))
        await done

    def _entity(self, entry):
        state = self._hass.states.get(entry.entity_id)
        return {
            **(state.attributes if state else {}),
            "state": state and state.state,
            "changed": state and state.last_changed,
            "created": entry.created_at,
            "category": entry.entity_category,
            "enabled": not entry.disabled,
            "precision": entry.options.get("sensor", {}).get("suggested_display_precision"),
        }


async def boot(folder, port):
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await loader.async_get_custom_components(hass)
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update(("http", "file_upload"))  # MQTT lists them only for uploading certificates
    assert await async_setup_component(hass, "homeassistant", {})
    await async_process_ha_core_config(hass, {"time_zone": "UTC"})
    await hass.async_start()
    # The broker is added as a user would add it.
    form = {"broker": "127.0.0.1", "port": port, "other_settings": {"set_client_cert": False, "set_ca_cert": "off"}}
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    flow = await hass.config_entries.flow.async_configure(flow["flow_id"], form)
    assert flow["type"] == "create_entry", flow
    return hass


async def serve(folder, port):
    complaints = Complaints()
    logging.getLogger().addHandler(complaints)
    logging.captureWarnings(True)
    hass = await boot(folder, port)
    probe = Probe(hass, complaints)
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        try:
            answer = {"result": await getattr(probe, name)(*arguments)}
        except Exception as error:
            answer = {"error": repr(error)}
        print(json.dumps(answer, default=str), flush=True)
    await hass.async_stop()


if __name__ == "__main__":
    sys.addaudithook(allow_only_loopback)
    with tempfile.TemporaryDirectory() as temporary:
        asyncio.run(serve(temporary, int(sys.argv[1])))
