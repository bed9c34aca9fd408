"""Ways to make a simulator misbehave at a chosen moment."""

import asyncio


def once(fault, when=lambda reply: True):
    """For a port's `faults`: spoil the first reply that `when` picks."""
    pending = [fault]
    return lambda reply: pending.pop() if pending and when(reply) else None


def intercept(simulator, code, answer):
    """Give requests that hold `code` to `answer(request, receive)`. Returns a function that ends this."""
    receive = simulator.receive
    simulator.receive = lambda data: answer(data, receive) if code in data else receive(data)
    return lambda: setattr(simulator, "receive", receive)


def ignore(simulator, code):
    return intercept(simulator, code, lambda request, receive: [])


def lose_answer(simulator, code):
    """The instrument acts, but its answer does not arrive."""
    return intercept(simulator, code, lambda request, receive: receive(request)[:0])


def answer_late(instrument, code, seconds):
    """The instrument acts on its next request that holds `code`, and is deaf until it answers."""

    def wake(replies):
        instrument.port.silent = False
        instrument.port.inject(b"".join(replies))

    def answer(request, receive):
        restore()
        instrument.port.silent = True
        asyncio.get_running_loop().call_later(seconds, wake, receive(request))
        return []

    restore = intercept(instrument.simulator, code, answer)


def alter_replies(simulator, change):
    """Pass each reply through `change`. Returns a function that ends this."""
    return intercept(simulator, b"", lambda request, receive: [change(reply) for reply in receive(request)])
