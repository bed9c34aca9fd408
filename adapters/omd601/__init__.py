"""Orbit Merret OMD601, a counter and large display."""

from adapters.omd601.driver import Omd601Driver
from adapters.omd601.options import Omd601Options
from adapters.omd601.points import POINTS
from adapters.omd601.probes import PROBES
from adapters.omd601.rows import tailor
from adapters.omd601.simulator import Omd601Simulator
from bridge.contract import Adapter, Demo

ADAPTER = Adapter(
    model="omd601",
    name="OMD601",
    maker="Orbit Merret",
    options=Omd601Options,
    points=POINTS,
    driver=Omd601Driver,
    simulator=Omd601Simulator,
    probes=PROBES,
    tailor=tailor,
    example={"address": 0},
    demo=Demo("counter", unit_id=2, watch="value", write=("limit_1", 250)),
)
