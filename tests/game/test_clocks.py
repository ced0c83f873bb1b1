import pytest
import trio

from tests.support import Plain
from wksgame import BadInput, play_async
from wksgame.game.clocks import Clock, TimeControl
from wksgame.game.messages import AgentFault


def thinker(*seconds):
    class Thinker(Plain):
        times = iter(seconds)

        async def extend(self, point):
            await trio.sleep(next(self.times))
            return 1

        async def follow(self, point, level):
            await trio.sleep(next(self.times))
            return {0: point}

    return Thinker


@pytest.mark.parametrize(
    ("clock", "seconds", "lost_in", "charged"),
    [
        ({"move_time": 2}, [1.5, 1.5, 1.5], None, 4.5),
        ({"move_time": 2}, [1, 500, 1], 2, 3),
        ({"bank": 5}, [2, 2, 2], 3, 5),
        ({"bank": 3, "increment": 1}, [2, 1.5, 1.25], None, 4.75),
        ({"bank": 3, "increment": 1}, [2, 2.5, 0], 2, 4),
        ({"bank": 100, "move_time": 2}, [3, 0, 0], 1, 2),
        ({"bank": 100}, [50, 0, 0], None, 50),
        ({}, [9, float("inf"), 0], 2, 19),
    ],
)
async def test_clock_rules(autojump_clock, clock, seconds, lost_in, charged):
    result = await play_async(
        adversary="cycle", spc=thinker(*seconds), weights=[1], rounds=3, **clock
    )
    assert (result.fault and (result.fault.kind, result.fault.round)) == (
        lost_in and ("timeout", lost_in)
    )
    assert result.time["spc"].thinking == charged == trio.current_time()


async def test_a_seat_is_not_charged_for_another(autojump_clock):
    result = await play_async(
        adversary="cycle", spc=thinker(4, 4), rsp=thinker(1, 1), weights=[1], rounds=2, bank=9
    )
    assert result.status == "finished"
    assert [time.thinking for time in result.time.values()] == [0, 8, 2]


@pytest.mark.parametrize("window", [1, 3, 100])
@pytest.mark.parametrize(
    ("startup", "clock", "lost_in"),
    [
        (5, {"move_time": 1}, None),
        (7, {"move_time": 1}, 1),
        (0, {"bank": 10 / 512}, 11),
        (0, {"bank": 10 / 512, "increment": 1 / 1024}, 20),
    ],
)
async def test_a_sync_agent_is_timed_when_it_returns(mock_clock, window, startup, clock, lost_in):
    class Slow:
        def __init__(self, rules, rng):
            mock_clock.jump(startup)

        def extend(self, point):
            mock_clock.jump(1 / 512)
            return 1

    result = await play_async(
        adversary="cycle", spc=Slow, weights=[1], rounds=50, window=window, startup_time=6, **clock
    )
    assert (result.fault and result.fault.round) == lost_in
    assert result.time["spc"].startup == startup


async def test_start_up_time_covers_loading_and_building_together(mock_clock):
    class Slow(Plain):
        @staticmethod
        def universe(weights, wanted):
            mock_clock.jump(4)
            return 2

        def __init__(self, rules, rng):
            mock_clock.jump(4)

        def requests(self):
            return [0]

    result = await play_async(adversary=Slow, wks="lru", weights=[1], startup_time=6)
    assert result.fault.message == "not ready within the start-up time of 6 s"
    assert result.time["adversary"].startup == 8


def started_clock(**control):
    clock = Clock(TimeControl(**control))
    clock.starting = False
    return clock


def test_the_defaults_and_the_last_allowed_instant():
    assert (Clock(TimeControl()).allowance(), started_clock().allowance()) == (20, 10)
    clock = started_clock(move=3, bank=7, increment=0.5)
    clock.charge(3)
    clock.charge(1, moves=4)
    clock.charge(3)
    assert (clock.allowance(), clock.thinking, clock.startup) == (3, 7, 0)
    clock.charge(3)
    assert clock.allowance() == 0.5


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ({"move": 2, "bank": 3}, "move time of 2 s"),
        ({"move": 2, "bank": 2}, "move time of 2 s"),
        ({"move": 3, "bank": 2}, "the 2 s left in its bank"),
    ],
)
def test_a_timeout_names_the_limit_that_was_passed(control, words):
    with pytest.raises(AgentFault, match=words):
        started_clock(**control).charge(2.5)


@pytest.mark.parametrize("name", ["move", "bank", "startup", "increment"])
@pytest.mark.parametrize("seconds", [-1, -0.5, 0, 1e12, 2e12, float("nan"), True, "1"])
def test_only_sensible_times_are_taken(name, seconds):
    TimeControl(**{"bank": 1, name: 0.001})
    TimeControl(**{"bank": 1, name: 1e12 - 1})
    if (name, seconds) != ("increment", 0):
        with pytest.raises(BadInput, match=f"clock's {name} must be"):
            TimeControl(**{"bank": 1, name: seconds})


def test_time_that_is_measured_late_can_empty_the_bank():
    clock = started_clock(bank=1)
    clock.charge_earlier_moves(2)
    with pytest.raises(AgentFault, match="the 0 s left"):
        clock.charge(0.5)
    assert clock.thinking == 2.5
