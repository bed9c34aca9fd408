"""Many L-420s on pseudo-terminals, at little cost: they play back the replies of one drifting simulator."""

import itertools
import os
import resource
import select
import sys
import tty
from unittest import mock

from adapters.l420 import ADAPTER
from adapters.l420.protocol import RESULTS

SECONDS_RECORDED = 90


def serve(count):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    simulator, poll = ADAPTER.simulator(ADAPTER.options(port="simulated", address=1)), RESULTS.request(1)
    with mock.patch("time.monotonic") as clock:
        results = [(setattr(clock, "return_value", s), simulator.receive(poll)[0])[1] for s in range(SECONDS_RECORDED)]
    watcher, playing = select.epoll(), {}
    for number in range(count):
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        watcher.register(ours, select.EPOLLIN)
        playing[ours] = itertools.islice(itertools.cycle(results), number % SECONDS_RECORDED, None)
        print(os.ttyname(theirs))
    print("ready", flush=True)
    while True:
        for meter, _ in watcher.poll():
            request = os.read(meter, 4096)
            os.write(meter, next(playing[meter]) if request == poll else b"".join(simulator.receive(request)))


serve(int(sys.argv[1]))
