"""pymodbus's stock server, with 125 registers. Usage: pymodbus_server.py PORT"""

import asyncio
import sys

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


async def serve(port):
    device = SimDevice(id=1, simdata=[SimData(0, values=list(range(125)), datatype=DataType.REGISTERS)])
    server = ModbusTcpServer(device, address=("127.0.0.1", port))
    await server.serve_forever(background=True)
    print("listening", flush=True)
    await asyncio.Event().wait()


asyncio.run(serve(int(sys.argv[1])))
