"""Placing labels beside the marks of a scatter plot, so that they cover nothing."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from markupsafe import Markup

from . import svg

_HALF_HEIGHT = 6.5
_NEAR = 8  # A label at this distance from its mark needs no line to it.
_DISTANCES = (_NEAR, 16, 26, 38, 52, 70)
# The directions from a mark to its label, with the best one first.
_DEGREES = (0, 180, 35, -35, 145, -145, 90, -90, 65, -65, 115, -115, 20, -20, 160, -160)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: "Box") -> bool:
        return (
            self.left < other.right
            and other.left < self.right
            and self.top < other.bottom
            and other.top < self.bottom
        )

    def contains(self, other: "Box") -> bool:
        return (
            self.left <= other.left
            and other.right <= self.right
            and self.top <= other.top
            and other.bottom <= self.bottom
        )

    def distance_to(self, x: float, y: float) -> float:
        across, up = max(self.left - x, 0, x - self.right), max(self.top - y, 0, y - self.bottom)
        return math.hypot(across, up)

    @property
    def is_line(self) -> bool:
        return self.top == self.bottom or self.left == self.right


class LabelPlacer:
    """Gives each label in turn the nearest free place inside `frame`.

    `points` are the middles of all the marks, whether or not they get a label.
    """

    def __init__(
        self, frame: Box, obstacles: Iterable[Box], points: Iterable[tuple[float, float]]
    ) -> None:
        self._frame = frame
        self._obstacles = list(obstacles)
        self._points = list(points)

    def beside(self, x: float, y: float, words: str, *, over_lines: bool = False) -> Markup | None:
        """The label for the mark at (x, y), or None if there is no room for it."""
        width = svg.text_width(words, svg.SMALL_FONT_SIZE)
        solid = [box for box in self._obstacles if not box.is_line]
        others = [point for point in self._points if point != (x, y)]
        for distance, angle in itertools.product(_DISTANCES, map(math.radians, _DEGREES)):
            dx, dy = math.cos(angle), -math.sin(angle)
            end_x, end_y = x + distance * dx, y + distance * dy
            side = 0 if abs(dx) < 0.1 else math.copysign(1, dx)
            middle_y = end_y + _HALF_HEIGHT * dy
            box = _box_around(end_x + side * width / 2, middle_y, width)
            if not self._is_free(box, solid if over_lines else self._obstacles):
                continue
            anchor = {1: "start", 0: "middle", -1: "end"}[int(side)]
            label = svg.text(end_x, middle_y, words, anchor, font_size=svg.SMALL_FONT_SIZE)
            if distance == _NEAR:
                # With no line to it, a label seems to belong to the mark that is nearest.
                if any(box.distance_to(*point) < _NEAR + 3 for point in others):
                    continue
            else:
                # A horizontal line would look like a confidence interval.
                leader = list(_dots_along(x, y, dx, dy, distance))
                if abs(dy) < 0.1 or not all(self._is_free(dot, solid) for dot in leader):
                    continue
                self._obstacles += leader
                ends = x + 5 * dx, y + 5 * dy, end_x - dx, end_y - dy
                label += svg.line(*ends, stroke_width=0.6, opacity=0.7)
            self._obstacles.append(box)
            return label
        return None

    def along(self, y: float, words: str, other_lines: Iterable[float]) -> Markup | None:
        """The label for the horizontal line at `y`, or None if there is no room for it."""
        width = svg.text_width(words, svg.SMALL_FONT_SIZE)
        others = list(other_lines)
        for middle_y in (y + 9, y - 9):
            if any(abs(middle_y - other) < 18 for other in others):
                continue  # The label could be taken for that of the other line.
            for x in (self._frame.right - width / 2 - 3, self._frame.left + width / 2 + 3):
                if self._is_free(box := _box_around(x, middle_y, width), self._obstacles):
                    self._obstacles.append(box)
                    size = svg.SMALL_FONT_SIZE
                    return svg.text(x, middle_y, words, font_size=size, font_style="italic")
        return None

    def _is_free(self, box: Box, obstacles: Iterable[Box]) -> bool:
        return self._frame.contains(box) and not any(map(box.overlaps, obstacles))


def _box_around(x: float, y: float, width: float) -> Box:
    return Box(x - width / 2 - 1, y - _HALF_HEIGHT, x + width / 2 + 1, y + _HALF_HEIGHT)


def _dots_along(x: float, y: float, dx: float, dy: float, distance: int) -> Iterator[Box]:
    """Small boxes that cover the line from a mark to its label."""
    for step in range(_NEAR + 2, distance - 2, 2):
        yield Box(x + step * dx - 1, y + step * dy - 1, x + step * dx + 1, y + step * dy + 1)
