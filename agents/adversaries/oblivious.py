from collections.abc import Iterator

from wksgame import Request

from .._randomized import RandomizedPlayer


class _Oblivious(RandomizedPlayer):
    """Plays the random input that proves the lower bound of a randomized solution.

    It holds for every agent, in expectation and in the long run. The input has long runs of
    requests that cost the benchmark nothing, so a match needs many rounds if weights are far apart.
    """

    traits: tuple[str, ...] = ("oblivious", "randomized", "small boards")

    def requests(self) -> Iterator[Request]:
        return self._strategy.requests(self._dice)


class ObliviousWks(_Oblivious):
    """Forces the wks game's randomized lower bound on every agent or composed pair."""

    game = "wks"


class ObliviousSpc(_Oblivious):
    """Forces the spc game's randomized lower bound on every agent."""

    game = "spc"


class ObliviousRsp(_Oblivious):
    """Forces the rsp game's randomized lower bound on every agent."""

    game = "rsp"
    traits = ("oblivious", "randomized", "reveals levels", "small boards")
