import asyncio
import inspect
import time


async def until(condition, timeout=20):
    """Wait until `condition()`, plain or async, gives something true, and return that."""
    deadline = time.monotonic() + timeout
    while True:
        result = condition()
        if inspect.isawaitable(result):
            result = await result
        if result:
            return result
        assert time.monotonic() < deadline, f"still false after {timeout} s: {inspect.getsource(condition).strip()}"
        await asyncio.sleep(0.01)


async def polls(device, count=1):
    """Wait for so many more good polls: the way to see that something does not happen."""
    target = device.statistics.polls + count
    await until(lambda: device.statistics.polls >= target)
