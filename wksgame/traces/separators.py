"""Finding a separator other than a comma, semicolon, tab or space, such as `::`, `-` or `->`.

Keys hold such punctuation too, so the callers decide whether to split at what is found here.
"""

import re
from collections import Counter
from collections.abc import Sequence

_PUNCTUATION = r"""(?:[^\w\s"',;]+|_+)"""
_USUAL_IN_KEYS = frozenset(".-_/")
_SAMPLE_CHARACTERS = 10_000
_MAX_CANDIDATES = 20


def column_separator(lines: Sequence[str]) -> str | None:
    """The punctuation that splits each of the lines into the same number of cells, if any."""
    runs = Counter(re.findall(_PUNCTUATION, "\n".join(lines)[:_SAMPLE_CHARACTERS]))
    ranks = {}
    for run, _ in runs.most_common(_MAX_CANDIDATES):
        rows = [line.strip().removesuffix(run).split(run) for line in lines]
        if len({*map(len, rows)}) == 1 and len(rows[0]) > 1 and all(row[0] for row in rows):
            ranks[run] = (
                all(map(all, rows)),
                run not in _USUAL_IN_KEYS,
                len(run) > 1,
                len(rows[0]),
            )
    return max(ranks, key=ranks.__getitem__, default=None)


def request_separator(line: str) -> str | None:
    """The punctuation, if any, that alone splits the line into three or more values."""
    line = line[:_SAMPLE_CHARACTERS].strip()
    # With a space on one side only, punctuation is part of a key, as in `5 -1 -2`.
    runs = Counter(re.findall(rf" +{_PUNCTUATION} +|{_PUNCTUATION}", line))
    for run in sorted(runs, key=lambda run: (run == ".", -runs[run]))[:_MAX_CANDIDATES]:
        values = line.removesuffix(run.rstrip()).split(run)
        whole = values[:-1] if len(line) >= _SAMPLE_CHARACTERS - len(run) else values
        if len(values) > 2 and all(re.fullmatch(r"[^\s,;]+", value) for value in whole):
            return str(run.strip())
    return None
