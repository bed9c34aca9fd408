"""The WB-1, an invented water bath."""

from bridge.contract import Adapter, Probe
from pointbridge_wb1.driver import Wb1Driver, probe
from pointbridge_wb1.options import ADDRESSES, Wb1Options
from pointbridge_wb1.points import POINTS
from pointbridge_wb1.simulator import Wb1Simulator

ADAPTER = Adapter(
    model="wb1",
    name="WB-1",
    maker="Example Instruments",
    options=Wb1Options,
    points=POINTS,
    driver=Wb1Driver,
    simulator=Wb1Simulator,
    probes=(Probe(ask=probe, addresses=ADDRESSES, bauds=(9600, 19200)),),
    example={"address": 1},
)
