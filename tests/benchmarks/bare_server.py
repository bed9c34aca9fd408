"""The least that Python can do for a read: one fixed reply, whatever was asked. Usage: bare_server.py PORT"""

import asyncio
import sys

try:
    from uvloop import run
except ImportError:
    from asyncio import run

AFTER_TRANSACTION = bytes([0, 0, 0, 253, 1, 3, 250]) + bytes(250)


class FixedReply(asyncio.Protocol):
    def connection_made(self, transport):
        self._write = transport.write

    def data_received(self, data):
        self._write(data[:2] + AFTER_TRANSACTION)


async def serve(port):
    server = await asyncio.get_running_loop().create_server(FixedReply, "127.0.0.1", port)
    print("listening", flush=True)
    await server.serve_forever()


run(serve(int(sys.argv[1])))
