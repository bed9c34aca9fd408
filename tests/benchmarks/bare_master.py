"""The least that a master can do: send the next request as soon as a reply has come, and the line allows."""

import argparse
import itertools
import os
import time
import tty


def poll(name, requests, silence):
    port = os.open(name, os.O_RDWR | os.O_NOCTTY)
    tty.setraw(port)
    print("polling", flush=True)
    for request in itertools.cycle(requests):
        os.write(port, request)
        os.read(port, 4096)
        if silence:
            time.sleep(silence)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("name", metavar="PORT")
parser.add_argument("requests", nargs="+", type=bytes.fromhex, metavar="HEX_REQUEST")
parser.add_argument("--silence", type=float, default=0, metavar="SECONDS")
poll(**vars(parser.parse_args()))
