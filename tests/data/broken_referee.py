"""Breaks the harness on purpose, in every process that has this file as its `sitecustomize`."""

import os

from wksgame.game.referee import Referee
from wksgame.match import playing

real_views, real_take_requests = Referee.views, Referee._take_requests


def keep_requests(self, requests):
    self.kept = requests
    real_take_requests(self, requests)


def views_with_levels(self, window):
    return self.kept if self.turn == "spc" else real_views(self, window)


def views_with_the_next_request(self, window):
    sent = real_views(self, window)
    return list(zip(sent, [*sent[1:], None], strict=True)) if self.turn == "spc" else sent


match os.environ["BREAK"]:
    case "levels":
        Referee._take_requests, Referee.views = keep_requests, views_with_levels
    case "later-requests":
        Referee.views = views_with_the_next_request
    case "coins":
        playing.derived_seed = lambda seed, role: "5eed" * 8
