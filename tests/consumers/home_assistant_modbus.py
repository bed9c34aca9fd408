"""Runs in Home Assistant's own Python: loads the configuration that is its argument, and prints its entities' states.

Each switch is then toggled. Nothing but the Modbus integration is started.
"""

import asyncio
import json
import sys
import tempfile

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml

SETTLING = 5  # entities have a state before their first reading, and tell no one when that has come


async def show(folder, configuration):
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await loader.async_get_custom_components(hass)
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update(("http", "websocket_api"))
    assert await async_setup_component(hass, "modbus", parse_yaml(configuration))
    await hass.async_start()
    await asyncio.sleep(SETTLING)
    print(json.dumps({state.object_id: state.state for state in hass.states.async_all()}))
    await hass.services.async_call("switch", "toggle", {"entity_id": "all"}, blocking=True)
    await hass.async_stop()


with tempfile.TemporaryDirectory() as temporary:
    asyncio.run(show(temporary, sys.argv[1]))
