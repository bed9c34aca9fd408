"""`pointbridge run`"""

import asyncio
import gc
import logging
import signal
from pathlib import Path

from bridge.cli.common import ConfigFile, TraceFlag, serve_until_signalled, tracer_for
from bridge.logs import set_up_logging
from bridge.service import Service
from bridge.service.twins import without_a_twin
from bridge.settings import ConfigError, load_settings
from bridge.settings.loading import LogFormat

ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000
COLLECTION_PERIOD = 30.0

log = logging.getLogger("bridge")


def run(config: ConfigFile, trace: TraceFlag = False) -> None:
    """Run the bridge. SIGHUP reloads the devices and site maps; SIGTERM and SIGINT stop it."""
    settings = load_settings(config)
    set_up_logging(settings.log.level, as_json=settings.log.format is LogFormat.JSON)
    with without_a_twin(settings, config):
        serve_until_signalled(_serve(Service(settings, tracer_for(trace)), config))


async def _serve(service: Service, config: Path) -> None:
    hung_up = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hung_up.set)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])  # `main` has held it back since the start
    async with service:
        _spare_the_collector()
        while await hung_up.wait():
            hung_up.clear()
            try:
                async with service.reloading:
                    await service.reload(load_settings(config))
            except ConfigError as error:
                log.error("not reloaded, so all stays as it is: %s", error, extra={"repeats": None})


def _spare_the_collector() -> None:
    """What exists now stays, and polls make few cycles. Collecting would take an eighth of a busy bridge's CPU."""
    _collect_regularly()
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)


def _collect_regularly() -> None:
    """Failures leave cycles, which the raised threshold alone would let pile up for hours."""
    gc.collect()
    asyncio.get_running_loop().call_later(COLLECTION_PERIOD, _collect_regularly)
