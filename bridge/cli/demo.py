"""`pointbridge demo`"""

import asyncio
import shlex
from contextlib import AsyncExitStack
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from bridge.cli.common import TraceFlag, serve_until_signalled, tracer_for
from bridge.contract import Adapter, Demo
from bridge.logs import set_up_logging
from bridge.service import Service
from bridge.settings import ConfigError, Settings, find_adapter, known_models, settings_from
from bridge.settings.environment import with_environment
from bridge.settings.fields import LOOPBACK
from bridge.simulation import SimulatedTerminal

MQTT_PORT = 1883


def _port_option(help: str) -> Any:
    return typer.Option(min=1, max=65535, metavar="N", help=help)


def demo(
    modbus_port: Annotated[int, _port_option("For Modbus TCP.")] = 5020,
    mqtt_port: Annotated[int, _port_option("For the embedded broker.")] = MQTT_PORT,
    web_port: Annotated[int, _port_option("For the web page.")] = 8080,
    broker: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Use this broker in place of the embedded one.")
    ] = None,
    listen: Annotated[str, typer.Option(metavar="ADDRESS", help="0.0.0.0 inside a container.")] = LOOPBACK,
    trace: TraceFlag = False,
) -> None:
    """Run the real bridge on simulated instruments, and print what to try."""
    set_up_logging("info")
    outside, _ = with_environment({"mqtt": {}, "web": {}})
    sections = {
        "mqtt": outside["mqtt"] | _broker_keys(broker, mqtt_port),
        "modbus": {"host": listen, "port": modbus_port},
        "web": {"host": listen, "port": web_port, "password": outside["web"].get("password")},
    }
    serve_until_signalled(_serve(sections, embedded=broker is None, trace=trace))


def _broker_keys(broker: str | None, default_port: int) -> dict[str, Any]:
    try:
        address = urlsplit(f"//{broker or LOOPBACK}")
        return {"host": address.hostname, "port": address.port or default_port}
    except ValueError:
        raise ConfigError(f"--broker {broker}: expected HOST or HOST:PORT") from None


def _cast() -> list[tuple[Adapter[Any], Demo]]:
    adapters = map(find_adapter, known_models())
    return sorted(((adapter, adapter.demo) for adapter in adapters if adapter.demo), key=lambda pair: pair[1].unit_id)


async def _serve(sections: dict[str, Any], *, embedded: bool, trace: bool) -> None:
    async with AsyncExitStack() as parts:
        if embedded:
            from bridge.embedded_broker import embedded_broker

            await parts.enter_async_context(embedded_broker(sections["mqtt"]["port"]))
        devices = {}
        for adapter, role in _cast():
            keys = {**adapter.example, "unit_id": role.unit_id, "writes": "service"}
            simulator = adapter.simulator(adapter.options.model_validate({"port": "simulated", **keys}))
            port = await parts.enter_async_context(SimulatedTerminal(simulator, paced=True))
            devices[role.name] = {"model": adapter.model, "port": port.name, "label": role.name.capitalize(), **keys}
        settings = settings_from({"devices": devices, **sections})
        await parts.enter_async_context(Service(settings, tracer_for(trace)))
        print("\n".join(_things_to_try(settings, sections, embedded)), flush=True)
        await asyncio.Event().wait()


def _things_to_try(settings: Settings, sections: dict[str, Any], embedded: bool) -> list[str]:
    mqtt, modbus, web = sections["mqtt"], sections["modbus"], sections["web"]
    host = LOOPBACK if modbus["host"] == "0.0.0.0" else modbus["host"]
    broker = f"-h {mqtt['host']} -p {mqtt['port']}"
    if username := mqtt.get("username"):
        broker += f" -u {shlex.quote(username)} -P PASSWORD"
    reads, writes = [f"  mosquitto_sub {broker} -v -t '{settings.name}/#'"], []
    for _, role in _cast():
        points = settings.devices[role.name].points
        mbpoll = f"  mbpoll -1 -0 -B -p {modbus['port']} -a {role.unit_id} -t 4:float"
        reads.append(f"{mbpoll} -r {points[role.watch].register} {host}  # {role.name}.{role.watch}")
        if role.write:
            key, value = role.write
            writes.append(f"  mosquitto_pub {broker} -t {settings.name}/{role.name}/{key}/set -m {value}")
            writes.append(f"{mbpoll} -r {points[key].register} {host} {value + 1}  # {role.name}.{key}")
    lines = [
        f"\nThe demo is running with {len(settings.devices)} simulated instruments. Ctrl-C stops it.",
        f"\nOpen http://{host}:{web['port']}/",
        "Log in with any user name." if web["password"] else "It only reads, unless POINTBRIDGE_WEB__PASSWORD is set.",
        *("\nRead:", *reads, "\nWrite:", *writes),
    ]
    if embedded:
        lines.append("\nHome Assistant needs MQTT 5, which the embedded broker lacks: use --broker with Mosquitto.")
    return [*lines, ""]
