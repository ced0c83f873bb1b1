"""Refusing a trace that mixes a reference string with other lines, such as a count of frames.

A reference string is a line of several requests, as textbooks write them: `7, 0, 1, 2`.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from ..text import pluralize, short_repr
from .columns import ReadOptions
from .sniffing import is_comment, looks_wrapped
from .source import ByteSource

TOO_MANY_FOR_A_KEY = 8  # A key with spaces in it has fewer words than this.

_PLAIN_VALUE = re.compile(r"[-+]?[0-9]+\.?|0[xX][0-9a-fA-F]+|[A-Za-z][0-9]{0,9}")
_COUNT_WORD = re.compile(r"\b(frames?|count|size|number of|length|capacity|slots)\b", re.IGNORECASE)
_KEEP_REQUESTS = "keep only the requests, all on one line or each on its own"


def values_on(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line)


def is_reference_string(line: str) -> bool:
    """Whether the line holds three or more values that all look like `7`, `0x1f` or `A1`."""
    values = values_on(line)
    return len(values) > 2 and all(map(_PLAIN_VALUE.fullmatch, values))


def _has_repeated_values(line: str) -> bool:
    """A reference string of words repeats some of its words, and a key with spaces doesn't."""
    values = values_on(line)
    return len(values) > 3 and len(set(values)) <= 0.75 * len(values)


def refuse_mixed_lines(sample: Sequence[tuple[int, str]], options: ReadOptions) -> None:
    """`sample` holds the file's first lines that aren't blank, each after its line number."""
    _refuse_a_count_under_a_comment(options.source, sample)
    numbers = [number for number, line in sample if not is_comment(line) and values_on(line)]
    lines = [line.strip() for _, line in sample if not is_comment(line) and values_on(line)]
    counts = [len(values_on(line)) for line in lines]
    has_lone_number = any(map(str.isdigit, lines))
    strings = [  # The indices of the lines that look like reference strings.
        at
        for at, line in enumerate(lines)
        if is_reference_string(line) or (has_lone_number and _has_repeated_values(line))
    ]
    if not strings or len(lines) < 2:
        return
    # Such a line is probably one key with spaces if the whole line recurs, or if others are words.
    has_words = any(not _PLAIN_VALUE.fullmatch(v) for line in lines[1:] for v in values_on(line))
    recurs = any(lines.count(lines[at]) > 1 and lines[at][0].isalpha() for at in strings)
    if (has_words or recurs) and not has_lone_number and max(counts) < TOO_MANY_FOR_A_KEY:
        return
    comments = sum(numbers[0] < n < numbers[-1] and is_comment(line) for n, line in sample)
    if len(strings) == len(lines) <= comments + 1 and len(lines) < 20:
        problem = "this is one of several strings under comments; give each a file of its own"
        raise options.source.error(problem, numbers[1])
    # In a table, most lines have the same number of values, and each column has values of its own.
    usual_count, usual_lines = Counter(counts).most_common(1)[0]
    is_regular = usual_count > 1 and len(strings) > 2 and usual_lines >= 0.6 * len(lines)
    rows = [values_on(lines[at]) for at in strings]
    has_gaps = any(  # The lines differ only in how many of their cells are empty.
        len({line.count(char) for line in lines}) == 1 and char in lines[0] for char in ",;\t"
    )
    if usual_lines == len(lines) or has_gaps or (is_regular and not looks_wrapped(rows)):
        return
    longest, shortest = max(strings, key=counts.__getitem__), counts.index(min(counts))
    remedy = _KEEP_REQUESTS
    if len(strings) == len(lines) and min(counts[:-1]) >= 0.6 * counts[longest] and not comments:
        wrapped = options.hint("if the lines are one wrapped string, give {}", format="sequence")
        remedy = wrapped or remedy
    problem = f"{short_repr(lines[longest])} has {pluralize(counts[longest], 'value')}"
    contrast = f"line {numbers[shortest]} has {counts[shortest]}"
    raise options.source.error(f"{problem}, where {contrast}; {remedy}", numbers[longest])


def _refuse_a_count_under_a_comment(source: ByteSource, sample: Sequence[tuple[int, str]]) -> None:
    sections = [list(lines) for _, lines in itertools.groupby(sample, lambda e: is_comment(e[1]))]
    for above, section in itertools.pairwise(sections) if len(sections) > 2 else ():
        (_, comment), (number, line) = above[-1], section[0]
        if len(section) == 1 and line.strip().isdigit() and _COUNT_WORD.search(comment):
            found = f"{short_repr(line.strip())} under {short_repr(comment.strip())}"
            problem = f"{found} seems to be a count, not a request"
            raise source.error(f"{problem}; {_KEEP_REQUESTS}", number)
