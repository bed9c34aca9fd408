"""An observer that keeps what it is told."""

from bridge.devices import Observer


class Witness(Observer):
    def __init__(self):
        self.readings = []  # (device, point, value, quality)

    def on_readings(self, device, changed):
        self.readings += [(device.name, key, each.value, each.quality.label) for key, each in changed.items()]


def watch(hub, **hooks):
    """Subscribe a witness. `hooks` stand in for its methods."""
    witness = Witness()
    vars(witness).update(hooks)
    hub.subscribe(witness, lambda error: witness.readings.append(error))
    return witness
