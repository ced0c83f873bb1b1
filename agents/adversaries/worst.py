from wksgame import BadInput, Request, Seen

from .._solved import SolvedGamePlayer


class _Worst(SolvedGamePlayer):
    """Plays the adversary's side of a solved game.

    The game's *value* is the ratio that this side can force. The strategy expects one move a round,
    so it is told only of a server that stands on its request. In effect it plays against a lazy
    copy of the agent, which delays every other move and so never pays more than the agent does.
    """

    declines_delay = True
    _last: Request | None = None

    def request(self, seen: Seen) -> Request:
        if (seen.servers is None) != (self.game == "spc"):
            raise BadInput(f"worst-{self.game} plays the {self.game} game")
        if last := self._last:
            answer = seen.servers.index(last.point) if seen.servers else seen.level
            assert answer is not None
            self._strategy.advance(last, answer)
        self._last = self._strategy.best_request()
        if last is None and self.game == "rsp":
            return Request(self._last.point, self._k)
        return self._last


class WorstWks(_Worst):
    """Forces the wks game's value on every deterministic agent or composed pair."""

    game = "wks"
    traits = ("adaptive", "deterministic", "needs servers", "small boards")


class WorstSpc(_Worst):
    """Forces the spc game's value on every deterministic agent."""

    game = "spc"
    traits = ("adaptive", "deterministic", "needs the spc game", "small boards")


class WorstRsp(_Worst):
    """Forces the rsp game's value on every deterministic agent."""

    game = "rsp"
    traits = ("adaptive", "deterministic", "needs servers", "reveals levels", "small boards")
