"""Breaks the harness on purpose, in every process that has this file as its `sitecustomize`."""

import os

from wksgame.game.referee import Referee
from wksgame.match import playing

views, take_requests = Referee.views, Referee._take_requests


def keep_requests(self, requests):
    self.kept = requests
    take_requests(self, requests)


def with_levels(self, window):
    return self.kept if self.turn == "spc" else views(self, window)


def one_early(self, window):
    sent = views(self, window)
    return list(zip(sent, [*sent[1:], None], strict=True)) if self.turn == "spc" else sent


match os.environ["BREAK"]:
    case "levels":
        Referee._take_requests, Referee.views = keep_requests, with_levels
    case "later-requests":
        Referee.views = one_early
    case "coins":
        playing.derived_seed = lambda seed, role: "5eed" * 8
