"""Sonopan L-420, a radiometer and photometer."""

from adapters.l420.driver import L420Driver
from adapters.l420.meter import probe
from adapters.l420.options import L420Options
from adapters.l420.points import POINTS, tailor
from adapters.l420.simulator import L420Simulator
from bridge.contract import Adapter, Demo, Probe

ADAPTER = Adapter(
    model="l420",
    name="L-420",
    maker="Sonopan",
    options=L420Options,
    points=POINTS,
    driver=L420Driver,
    simulator=L420Simulator,
    probes=(Probe(ask=probe, addresses=(0,)),),  # it asks by broadcast, so any one address will do
    tailor=tailor,
    example={"address": 1},
    demo=Demo("light", unit_id=3, watch="value"),
)
