"""HiTiN RTT44, a five-channel temperature relay."""

from adapters.rtt44.driver import Rtt44Driver, probe
from adapters.rtt44.options import Rtt44Options
from adapters.rtt44.points import POINTS
from adapters.rtt44.simulator import Rtt44Simulator
from bridge.contract import Adapter, Demo, Probe

ADAPTER = Adapter(
    model="rtt44",
    name="RTT44",
    maker="HiTiN",
    options=Rtt44Options,
    points=POINTS,
    driver=Rtt44Driver,
    simulator=Rtt44Simulator,
    probes=(Probe(ask=probe, addresses=(), bauds=(9600, 19200, 4800, 2400, 1200, 38400, 57600, 115200)),),
    example={"address": "02309"},
    demo=Demo("transformer", unit_id=4, watch="k1_temperature"),
)
