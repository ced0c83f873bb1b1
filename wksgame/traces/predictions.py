"""Reading a column of predictions, each the round in which its key is expected again."""

import math
import re

from ..text import short_repr

_NUMBER = re.compile(r"[-+]?([0-9]+(?P<mark>[.,])[0-9]*|[0-9]+|\.[0-9]+)(e[-+]?[0-9]+)?")
_INFINITE = re.compile(r"never|[-+]?inf(inity)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_RULE = "a prediction is a number, or inf or never"


def is_meant_as_prediction(cell: str) -> bool:
    """Whether a cell is a column's value, valid or not, and so is not its name."""
    text = cell.lower()
    return text in ("nan", "na", "null") or bool(
        _NUMBER.fullmatch(text) or _INFINITE.fullmatch(text)
    )


class PredictionParser:
    """Parses one column's cells in order, since earlier ones show what a comma in a number is."""

    def __init__(self) -> None:
        self._decimal_mark: str | None = None

    def parse(self, cell: object) -> float:
        """Raises `ValueError`, with a message for the user."""
        # None is not taken for never, since pandas and JavaScript also write NaN as JSON's null.
        text = "" if cell is None else str(cell).strip().lower()
        if not (number := _NUMBER.fullmatch(text)):
            if _INFINITE.fullmatch(text):
                return -math.inf if text.startswith("-") else math.inf
            if text:
                raise ValueError(f"{_RULE}, not {short_repr(cell)}")
            raise ValueError(f"the prediction is missing or null; {_RULE}")
        if (mark := number["mark"]) and mark != self._decimal_mark:
            if self._decimal_mark or _MAY_BE_THOUSANDS.fullmatch(text):
                raise ValueError(
                    f"can't tell whether the {mark!r} in {short_repr(cell)} marks decimals or "
                    "thousands; write the column with decimal points, and no commas"
                )
            self._decimal_mark = mark
        return float(text.replace(",", "."))
