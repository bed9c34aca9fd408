"""A connection to an MQTT broker, for the outputs that need one."""

from bridge.broker.client import Will
from bridge.broker.connection import MOST_FILTERS, Connection, Message
from bridge.broker.dialler import Dialler
from bridge.broker.traffic import NotTaken, Traffic

__all__ = ["MOST_FILTERS", "Connection", "Dialler", "Message", "NotTaken", "Traffic", "Will"]
