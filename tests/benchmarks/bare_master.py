"""The least that a master can do: send the next request as soon as a reply has come.

Usage: bare_master.py PORT HEX_REQUEST...
"""

import itertools
import os
import sys
import tty


def poll(name, *requests):
    port = os.open(name, os.O_RDWR | os.O_NOCTTY)
    tty.setraw(port)
    print("polling", flush=True)
    for request in itertools.cycle(map(bytes.fromhex, requests)):
        os.write(port, request)
        os.read(port, 4096)


poll(*sys.argv[1:])
