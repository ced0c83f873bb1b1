"""Telling a reference string from a table, and refusing a file that is a mixture."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from ..text import pluralize, short_repr
from .sniffing import is_comment, looks_wrapped
from .source import Source

LONG_RUN = 8  # Values on a line, more than a key with spaces has.

_PLAIN_VALUE = re.compile(r"[-+]?[0-9]+\.?|0[xX][0-9a-fA-F]+|[A-Za-z][0-9]{0,9}")
_OF_A_COUNT = re.compile(r"\b(frames?|count|size|number of|length|capacity|slots)\b", re.IGNORECASE)
_KEEP_THE_STRING = "keep only the requests, all on one line or each on its own"


def values_on(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line)


def is_run(line: str) -> bool:
    """Whether a line holds several requests, as textbooks write them, and is no key."""
    values = values_on(line)
    return len(values) > 2 and all(map(_PLAIN_VALUE.fullmatch, values))


def _repeats_itself(line: str) -> bool:
    """As a string of words does, and a key with spaces doesn't."""
    values = values_on(line)
    return len(values) > 3 and len(set(values)) <= 0.75 * len(values)


def refuse_mixed_shapes(source: Source, sample: Sequence[tuple[int, str]]) -> None:
    """`sample` has the first lines that aren't blank, with their numbers."""
    _refuse_a_count_under_a_comment(source, sample)
    lines = [(number, line) for number, line in sample if not is_comment(line) and values_on(line)]
    counts = [len(values_on(line)) for _, line in lines]
    has_numbers = any(line.strip().isdigit() for _, line in lines)
    runs = [
        at
        for at, (_, line) in enumerate(lines)
        if is_run(line) or (has_numbers and _repeats_itself(line))
    ]
    # Keys with spaces come again whole, or stand among others that are words.
    texts = [line.strip() for _, line in lines]
    has_words = any(not _PLAIN_VALUE.fullmatch(v) for text in texts[1:] for v in values_on(text))
    are_keys = has_words or any(
        texts.count(texts[at]) > 1 and texts[at][0].isalpha() for at in runs
    )
    if not runs or len(lines) < 2 or (are_keys and not has_numbers and max(counts) < LONG_RUN):
        return
    first, last = lines[0][0], lines[-1][0]
    comments = [n for n, line in sample if first < n < last and is_comment(line)]
    if len(runs) == len(lines) <= len(comments) + 1 and len(lines) < 20:
        raise source.error(
            "this is one of several strings under comments; give each a file of its own",
            lines[1][0],
        )
    # In a table nearly all lines agree, and its columns differ.
    usual, agreeing = Counter(counts).most_common(1)[0]
    rows = [values_on(lines[at][1]) for at in runs]
    is_table = (
        usual > 1 and len(runs) > 2 and agreeing >= 0.6 * len(lines) and not looks_wrapped(rows)
    )
    if agreeing == len(lines) or is_table:
        return
    longest = max(runs, key=counts.__getitem__)
    other = min(range(len(lines)), key=counts.__getitem__)
    is_wrapped = (
        len(runs) == len(lines) and min(counts[:-1]) >= 0.6 * counts[longest] and not comments
    )
    remedy = (
        "if they are one string, wrapped, give --format sequence"
        if is_wrapped
        else _KEEP_THE_STRING
    )
    raise source.error(
        f"{short_repr(lines[longest][1].strip())} has {pluralize(counts[longest], 'value')}, where line "
        f"{lines[other][0]} has {counts[other]}; {remedy}",
        lines[longest][0],
    )


def _refuse_a_count_under_a_comment(source: Source, sample: Sequence[tuple[int, str]]) -> None:
    sections = [list(lines) for _, lines in itertools.groupby(sample, lambda e: is_comment(e[1]))]
    for above, section in itertools.pairwise(sections) if len(sections) > 2 else ():
        (_, comment), (number, line) = above[-1], section[0]
        if len(section) == 1 and line.strip().isdigit() and _OF_A_COUNT.search(comment):
            raise source.error(
                f"{short_repr(line.strip())} under {short_repr(comment.strip())} seems to be a count, and no "
                f"request; {_KEEP_THE_STRING}",
                number,
            )
