"""LAB-EL LB-706, a climate panel with a probe, and perhaps a barometer, a logger and a modem."""

from adapters.lb706.driver import Lb706Driver, probe
from adapters.lb706.options import Lb706Options
from adapters.lb706.points import POINTS
from adapters.lb706.simulator import Lb706Simulator
from bridge.contract import Adapter, Demo, Probe

ADAPTER = Adapter(
    model="lb706",
    name="LB-706",
    maker="LAB-EL",
    options=Lb706Options,
    points=POINTS,
    driver=Lb706Driver,
    simulator=Lb706Simulator,
    probes=(Probe(ask=probe),),
    demo=Demo("climate", unit_id=1, watch="temperature"),
)
