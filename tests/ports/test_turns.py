import asyncio

from bridge.ports.turns import Lane, Turns


async def order_of(*lanes):
    turns, order = Turns(), []

    async def use(number, lane):
        await turns.take(lane)
        order.append((lane, number))
        turns.release()

    await turns.take(Lane.POLL)
    users = asyncio.gather(*(use(number, lane) for number, lane in enumerate(lanes)))
    await asyncio.sleep(0)
    turns.release()
    await users
    return order


async def test_writes_go_first_then_polls_then_the_rest():
    order = await order_of(Lane.BACKGROUND, Lane.POLL, Lane.POLL, Lane.WRITE)
    assert order == [(Lane.WRITE, 3), (Lane.POLL, 1), (Lane.POLL, 2), (Lane.BACKGROUND, 0)]


async def test_no_lane_starves_on_a_full_line():
    lanes = [lane for lane, _ in await order_of(*[Lane.WRITE] * 50, *[Lane.POLL] * 50, *[Lane.BACKGROUND] * 50)]
    assert [lanes[:50].count(lane) for lane in Lane] == [20, 20, 10]


async def test_one_who_gives_up_as_the_turn_comes_passes_it_on():
    turns = Turns()
    await turns.take(Lane.POLL)
    first, second, third = (asyncio.create_task(turns.take(Lane.POLL)) for _ in range(3))
    await asyncio.sleep(0)

    first.cancel()
    turns.release()
    second.cancel()

    await third
    assert (first.cancelled(), second.cancelled(), turns.waiting) == (True, True, 0)
