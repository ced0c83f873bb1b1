"""Records: a match as JSON Lines, streamed as it is played and refereed again when it is read."""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from typing import IO

import attrs

from ..errors import BadInput, error_text
from ..game.answers import AdversaryDone, answer_fields, answer_from_json
from ..game.messages import AgentFault, Answer, GameName, MovePairs, Observer, Played, Ready, Role
from ..game.session import Session, Spectator
from ..game.views import Seats, Views, seats_of
from ..model.exact import from_json, to_json
from ..model.rules import Rules
from ..solvers.offline import Optimum
from ..text import short_repr
from ..traces.decoding import DecodedText, is_binary
from ..traces.source import opened
from ..traces.trace import Trace
from .history import KEPT_ROUNDS, History, key_names
from .result import Result, scored_fields
from .structuring import structure

FORMAT = "wksgame-record"
VERSION = 2  # It adds views and predictions. A match with neither is still written as version 1.

_LONGEST_LINE = 1 << 26


class DamagedRecord(BadInput):
    """The record was altered or cut off."""


class Recorder:
    """Writes a record. The seed comes last, so it isn't on disk while the agents play."""

    def __init__(
        self, path: str | os.PathLike[str], game: GameName, agents: Mapping[Role, str], views: Views
    ) -> None:
        self._path, self._game, self._agents, self._views = path, game, agents, views
        self._file: IO[str] | None = None
        self._checksum = hashlib.sha256()
        self._header = ""

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        version = VERSION if self._views or "predictor" in seats else 1
        header = {"format": FORMAT, "version": version, "game": self._game, "agents": self._agents}
        is_adaptive = bool(seats["adversary"].hears)
        board = {"weights": rules.weights, "points": rules.points, "adaptive": is_adaptive}
        views = {"views": self._views} if version > 1 else {}
        self._header = to_json(header | board | views) + "\n"
        return self._write_rounds

    def _write_rounds(self, played: Played) -> None:
        answers: dict[Role, Sequence[Answer]] = {
            "adversary": played.points,
            "predictor": played.predictions,
            "spc": played.levels,
            "rsp": played.moves,
        }
        columns = [[answer_fields(role, a) for a in each] for role, each in answers.items() if each]
        if played.points:
            rows = zip(*columns, strict=True)
            self._write("".join(["{" + ",".join(fields) + "}\n" for fields in rows]))

    def finish(self, result: Result, trace: Trace | None) -> None:
        keys = {"keys": key_names(trace.keys, min(result.rounds, KEPT_ROUNDS))} if trace else {}
        self._write(to_json({"result": result.to_dict(), **keys}) + "\n")
        self._write(to_json({"sha256": self._checksum.hexdigest()}) + "\n")

    def _write(self, text: str) -> None:
        try:
            if self._file is None:  # Opened late: a match that is refused overwrites nothing.
                self._file = open(self._path, "w", encoding="utf-8", newline="\n")  # noqa: SIM115
                text = self._header + text
            self._file.write(text)
            self._file.flush()
        except OSError as error:
            raise BadInput(f"can't write the record {self._path}: {error.strerror}") from None
        self._checksum.update(text.encode())

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # Every write was flushed, and its failure reported.
                self._file.close()


def write_schedule(path: str | os.PathLike[str], trace: Trace, rules: Rules, best: Optimum) -> None:
    """Have the referee judge an offline schedule, and record it as a match of the wks game."""
    name = "the optimum" if best.lower == best.upper else "the best schedule found"
    agents: dict[Role, str] = {"adversary": "trace", "wks": name}
    assert best.schedule is not None
    with closing(Recorder(path, "wks", agents, {})) as recorder:
        session = Session(rules, seats_of("wks", {}), spectators=[recorder])
        session.replay(_scheduled_rounds(best.schedule, trace.requests))
        referee = session.referee
        scored = scored_fields("wks", rules, referee.score)
        assert (referee.fault, scored["cost"]) == (None, best.upper)
        result = Result(
            **scored,
            agents=agents,
            seed="none",
            adaptive=False,
            fault=None,
            optimum=best,
            trace=trace.summary(),
        )
        recorder.finish(result, trace)


def _scheduled_rounds(
    schedule: Iterable[int], requests: Iterable[int]
) -> Iterator[tuple[int, MovePairs]]:
    position: dict[int, int] = {}
    for server, point in zip(schedule, requests, strict=True):
        yield point, () if position.get(server) == point else ((server, point),)
        position[server] = point


def replay(record: str | os.PathLike[str], *, all_rounds: bool = False) -> Result:
    """Referee a record again, without its agents.

    Args:
        record: A file that `play` wrote. It may be compressed.
        all_rounds: Whether the result keeps more than 100,000 rounds for `round_rows`.

    Returns:
        The recorded result, once the rounds have confirmed its costs and digest.

    Raises:
        BadInput: The file is no record, is of a later version, or was altered or cut off.
    """
    history = History(sys.maxsize if all_rounds else KEPT_ROUNDS)
    result, history.keys = referee_record(record, [history])
    return attrs.evolve(result, history=history)


def referee_record(
    path: str | os.PathLike[str], spectators: Sequence[Spectator]
) -> tuple[Result, list[str]]:
    """Check a record against its rounds. Returns the result, and the first keys of its trace."""
    with opened(path) as source:
        if is_binary(source.head()):
            raise source.error("not a wksgame record")
        reader = _RecordReader(source.name, DecodedText(source).lines(_LONGEST_LINE))
        game, rules, seats = reader.header()
        session = Session(rules, seats, spectators=spectators, reveals=None)
        referee = session.referee
        try:
            session.replay([answer_from_json(r, line) for r in seats] for line in reader.rounds())
        except (AgentFault, AdversaryDone) as error:
            raise reader.altered(f"a line has the wrong form ({error})") from None
        if fault := referee.fault:
            raise reader.altered(f"round {fault.round} is illegal: {fault.message}")
        if referee.refusal:
            raise reader.altered(str(referee.refusal))
        try:
            result = structure(reader.result, Result)
        except Exception as error:
            raise reader.altered(f"its result has the wrong form ({error_text(error)})") from None
        scored = scored_fields(game, rules, referee.score)
        if "misses" not in reader.result:  # The field is optional in version 1.
            result = attrs.evolve(result, misses=scored["misses"])
        for name, value in scored.items():
            if (claimed := getattr(result, name)) != value:
                found = f"{name} {short_repr(value)}"
                raise reader.altered(f"its rounds give {found}, not {short_repr(claimed)}")
        reader.verify_checksum()
        return result, reader.keys


class _RecordReader:
    """Reads a record's parts in order: the header, the rounds, the result and the checksum."""

    def __init__(self, name: str, lines: Iterator[tuple[int, str]]) -> None:
        self._name = name
        self._lines = ((number, line.strip()) for number, line in lines if line.strip())
        self._checksum = hashlib.sha256()
        self._line = ""
        self.result: Mapping[str, object] = {}
        self.keys: list[str] = []

    def altered(self, how: str) -> DamagedRecord:
        return DamagedRecord(f"{self._name}: the record was altered: {how}")

    def _next_object(self) -> dict[str, object]:
        number, self._line = next(self._lines, (None, ""))
        self._checksum.update(self._line.encode() + b"\n")
        with suppress(ValueError, RecursionError):
            if isinstance(fields := json.loads(self._line), dict):
                return fields
        if next(self._lines, None):
            raise self.altered(f"line {number} is not a JSON object")
        raise DamagedRecord(f"{self._name}: the record is cut off before its end")

    def header(self) -> tuple[GameName, Rules, Seats]:
        """The seats are without their views, which have no bearing on what is legal."""
        try:
            is_record = self._next_object().get("format") == FORMAT
        except DamagedRecord:
            if self._line.startswith(f'{{"format": "{FORMAT}"'):
                raise
            is_record = False
        if not is_record:
            raise BadInput(f"{self._name}: not a wksgame record")
        header = from_json(self._line)
        if header.get("version") not in range(1, VERSION + 1):
            found = f"{self._name}: a record of version {short_repr(header.get('version'))}"
            raise BadInput(f"{found}, and this wksgame reads up to {VERSION}; upgrade wksgame")
        try:
            game, has_predictor = header["game"], "predictor" in header.get("agents", ())
            seats = seats_of(game, {"predictor": Ready()} if has_predictor else {})
            return game, Rules(header["weights"], header["points"]), seats
        except (LookupError, TypeError, BadInput):
            raise self.altered("its first line holds no valid game") from None

    def rounds(self) -> Iterator[dict[str, object]]:
        while "result" not in (fields := self._next_object()):
            yield fields
        self.result = from_json(self._line)["result"]
        self.keys = list(map(str, keys)) if isinstance(keys := fields.get("keys"), list) else []

    def verify_checksum(self) -> None:
        expected = self._checksum.hexdigest()
        if self._next_object().get("sha256") != expected:
            raise self.altered("its checksum doesn't match")
        if next(self._lines, None):
            raise self.altered("more lines follow its end")
