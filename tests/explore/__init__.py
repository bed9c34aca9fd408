"""`make explore`: the real ports, devices and adapters under chosen faults, in simulated time."""
