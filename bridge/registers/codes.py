"""Modbus exception codes. Modbus can say only the code, so the message of a refused write goes to the log."""

from bridge.contract import BridgeError, Busy, Invalid, NoAnswer, NotPermitted

SUCCESS = 0x00
DEVICE_FAILURE = 0x04


class UnknownFunction(BridgeError):
    pass


class UnknownUnit(BridgeError):
    pass


_CODES = {UnknownFunction: 0x01, NotPermitted: 0x02, Invalid: 0x03, Busy: 0x06, UnknownUnit: 0x0A, NoAnswer: 0x0B}


def exception_code(error: BridgeError | None) -> int:
    if error is None:
        return SUCCESS
    return next((code for kind, code in _CODES.items() if isinstance(error, kind)), DEVICE_FAILURE)
