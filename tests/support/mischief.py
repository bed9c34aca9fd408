"""Ways to make a simulator misbehave at a chosen moment."""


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
