"""The values that a scenario's sweeps give to one pairing or attack, for exports and curves."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from ...game.messages import Role
from ...loading.parameters import with_params
from ...loading.spec import AgentSpec
from .reading import Scenario
from .settings import Setting, ViewChoice, views_of


class Swept(NamedTuple):
    """The value of one swept parameter. `rest` names its owner without it, and so its curve."""

    name: str
    value: object
    owner: Literal["contestant", "adversary", "setting"]
    rest: str


def parameters_in(swept: Iterable[Swept]) -> dict[str, object]:
    return {each.name: each.value for each in swept}


def contestant_name(labels: Mapping[Role, str]) -> str:
    return " + ".join(label for r, label in labels.items() if r not in ("adversary", "predictor"))


class Sweeps:
    """Names each swept parameter, with its role only where the plain name would mean two things."""

    def __init__(self, scenario: Scenario) -> None:
        self._views = scenario.views.swept
        self._of_agents = {
            (role, key) for role, specs in scenario.agents.items() for s in specs for key in s.swept
        }
        self._uses = Counter(key for _, key in (*self._of_agents, *self._views))

    def _name(self, role: Role, key: str, *, is_view: bool = False) -> str:
        if is_view and (role, key) in self._of_agents:
            return f"{role}.view.{key}"
        return key if self._uses[key] == 1 else f"{role}.{key}"

    def values(self, agents: Mapping[Role, AgentSpec], choice: ViewChoice) -> Iterator[Swept]:
        labels = {role: spec.label for role, spec in agents.items()}
        for role, spec in agents.items():
            for key, value in spec.swept.items():
                before, _, after = spec.label.rpartition(with_params("", {key: value}))
                name, rest = self._name(role, key), before + after
                if role == "adversary":
                    yield Swept(name, value, "adversary", rest)
                elif role == "predictor":
                    yield Swept(name, value, "setting", str(Setting(rest, views_of(choice))))
                else:
                    yield Swept(name, value, "contestant", contestant_name(labels | {role: rest}))
        for view in filter(choice.__contains__, self._views):
            others = views_of({each: value for each, value in choice.items() if each != view})
            setting = Setting(labels.get("predictor"), others)
            rest = str(setting) if setting else ""
            yield Swept(self._name(*view, is_view=True), choice[view], "setting", rest)
