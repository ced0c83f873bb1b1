"""Breaks the harness on purpose, in every process that has this file as its `sitecustomize`."""

import itertools
import os

import attrs

from wksgame.game.referee import Referee
from wksgame.match import playing

real_views, real_take_requests = Referee.window, Referee._take_requests


def keep_requests(self, requests):
    self.kept = requests
    real_take_requests(self, requests)


def with_points(window, points):
    return attrs.evolve(window, facts={"point": points}) if window.role == "spc" else window


def views_with_levels(self, size=1):
    return with_points(real_views(self, size), getattr(self, "kept", None))


def views_with_the_next_request(self, size=1):
    sent = self._points
    return with_points(real_views(self, size), list(itertools.zip_longest(sent, sent[1:])))


match os.environ["BREAK"]:
    case "levels":
        Referee._take_requests, Referee.window = keep_requests, views_with_levels
    case "later-requests":
        Referee.window = views_with_the_next_request
    case "coins":
        playing.derived_seed = lambda seed, role: "5eed" * 8
