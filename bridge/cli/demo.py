"""`pointbridge demo`"""

import asyncio
import shlex
import signal
from contextlib import AsyncExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from bridge.cli.common import TraceFlag, serve_until_signalled, tracer_for
from bridge.contract import Adapter, Demo
from bridge.demo_broker import demo_broker, first_free_port
from bridge.listening import endpoint
from bridge.logs import set_up_logging
from bridge.service import Service
from bridge.settings import ConfigError, Settings, find_adapter, known_models, settings_from
from bridge.settings.addresses import broker_keys
from bridge.settings.environment import with_environment
from bridge.settings.fields import LOOPBACK
from bridge.simulation import SimulatedTerminal

MQTT_PORT = 1883
LARGEST_HISTORY = "50MB"  # a temporary folder may be in memory

_WITHOUT_MOSQUITTO = (
    "\nHome Assistant needs MQTT 5, which the embedded broker lacks: install Mosquitto, or use --broker."
)


def _port_option(help: str) -> Any:
    return typer.Option(min=1, max=65535, metavar="N", help=help)


def demo(
    modbus_port: Annotated[int, _port_option("For Modbus TCP.")] = 5020,
    mqtt_port: Annotated[int | None, _port_option(f"For the broker. {MQTT_PORT}, or the next that is free.")] = None,
    web_port: Annotated[int, _port_option("For the web page.")] = 8080,
    broker: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Use this broker in place of the demo's own.")
    ] = None,
    listen: Annotated[str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets other machines in.")] = LOOPBACK,
    trace: TraceFlag = False,
) -> None:
    """Run the real bridge on simulated instruments, and print what to try."""
    set_up_logging("info")
    outside, _ = with_environment({"mqtt": {}, "web": {}})
    with TemporaryDirectory(prefix="pointbridge-demo-") as folder:
        sections = {
            "mqtt": outside["mqtt"] | _broker_keys(broker, mqtt_port),
            "modbus": {"host": listen, "port": modbus_port},
            "web": {"host": listen, "port": web_port, "password": outside["web"].get("password")},
            "history": {"path": "history.db", "max_size": LARGEST_HISTORY},
        }
        serve_until_signalled(_serve(sections, Path(folder), own_broker=broker is None, trace=trace))


def _broker_keys(broker: str | None, port: int | None) -> dict[str, Any]:
    if broker is None:
        return {"host": LOOPBACK, "port": port or first_free_port(MQTT_PORT)}
    try:
        return {"port": port} | broker_keys(broker)
    except ValueError as error:
        raise ConfigError(f"--broker: expected HOST or HOST:PORT; {error}") from None


def _cast() -> list[tuple[Adapter[Any], Demo]]:
    adapters = map(find_adapter, known_models())
    return sorted(((adapter, adapter.demo) for adapter in adapters if adapter.demo), key=lambda pair: pair[1].unit_id)


async def _serve(sections: dict[str, Any], folder: Path, *, own_broker: bool, trace: bool) -> None:
    hung_up = asyncio.Event()  # a terminal that is closed must leave no folder behind
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hung_up.set)
    async with AsyncExitStack() as parts:
        devices = {}
        for adapter, role in _cast():
            keys = {**adapter.example, "unit_id": role.unit_id, "writes": "service"}
            simulator = adapter.simulator(adapter.options.model_validate({"port": "simulated", **keys}))
            port = await parts.enter_async_context(SimulatedTerminal(simulator, paced=True))
            devices[role.name] = {"model": adapter.model, "port": port.name, "label": role.name.capitalize(), **keys}
        settings = settings_from({"devices": devices, **sections}, folder)
        lines = _things_to_try(settings)
        if own_broker:
            listen, mqtt_port = sections["web"]["host"], sections["mqtt"]["port"]
            mosquitto = await parts.enter_async_context(demo_broker(listen, mqtt_port, folder))
            lines.append(_for_home_assistant(listen, mqtt_port) if mosquitto else _WITHOUT_MOSQUITTO)
        await parts.enter_async_context(Service(settings, tracer_for(trace)))
        print("\n".join([*lines, ""]), flush=True)
        await hung_up.wait()


def _things_to_try(settings: Settings) -> list[str]:
    mqtt, modbus, web = settings.mqtt, settings.modbus, settings.web
    assert mqtt
    assert modbus
    assert web
    host = LOOPBACK if modbus.host == "0.0.0.0" else modbus.host
    broker = f"-h {mqtt.host} -p {mqtt.port}"
    if mqtt.username:
        broker += f" -u {shlex.quote(mqtt.username)} -P PASSWORD"
    reads, writes = [f"  mosquitto_sub {broker} -v -t '{settings.name}/#'"], []
    for _, role in _cast():
        points = settings.devices[role.name].points
        mbpoll = f"  mbpoll -1 -0 -B -p {modbus.port} -a {role.unit_id} -t 4:float"
        reads.append(f"{mbpoll} -r {points[role.watch].register} {host}  # {role.name}.{role.watch}")
        if role.write:
            key, value = role.write
            writes.append(f"  mosquitto_pub {broker} -t {settings.name}/{role.name}/{key}/set -m {value}")
            writes.append(f"{mbpoll} -r {points[key].register} {host} {value + 1}  # {role.name}.{key}")
    return [
        f"\nThe demo is running with {len(settings.devices)} simulated instruments. Ctrl-C stops it.",
        f"\nOpen http://{endpoint(host, web.port)}/",
        "Log in with any user name." if web.password else "It only reads, unless POINTBRIDGE_WEB__PASSWORD is set.",
        *("\nRead:", *reads, "\nWrite:", *writes),
    ]


def _for_home_assistant(listen: str, port: int) -> str:
    host = "this machine's address" if listen == "0.0.0.0" else listen
    return (
        f"\nHome Assistant needs MQTT 5, so the demo has started Mosquitto. Add the MQTT integration with {host}, "
        f"port {port} and no login." + (" On another machine it needs --listen 0.0.0.0." if listen == LOOPBACK else "")
    )
