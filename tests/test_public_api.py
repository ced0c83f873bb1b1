"""Programs are written against these names. Adding to them is fine; changing one is a break."""

import inspect
import re

import attrs
import pytest

import wksgame
from wksgame.audit.verdicts import AuditReport, Finding
from wksgame.check.conformance import CheckReport
from wksgame.cli import wksgame as commands
from wksgame.match.config import MatchOptions
from wksgame.tournament.standings.standings import Standings

SIGNATURES = {
    "Dice": "rng",
    "FeasibleLabels": "k",
    "Game": "game weights points rounds adaptive views predictor",
    "Optimum": "lower upper schedule",
    "Request": "point level",
    "Rules": "weights points",
    "Seen": "servers level",
    "attack": "weights points spc rsp wks predictor views effort seed out progress options",
    "solve": "game weights points randomized certificate effort progress",
    "audit_match": "seat secret strict options",
    "check_agent": "agent role isolation move_time share startup_time memory predictor views",
    "load_agent": "agent role",
    "optimum": "requests weights effort progress schedule",
    "pattern_optimum": "requests weights",
    "play": "opt record progress debug options",
    "play_async": "opt record progress debug options",
    "read_trace": "file column level_column prediction_column format header",
    "replay": "record all_rounds",
    "pettingzoo_env": "game weights points rounds adaptive views seats",
    "view": "match rounds",
    "run_tournament": "scenario out jobs budget cluster progress",
}
OTHER_NAMES = (
    "Attack BadInput IllegalAnswer InfeasiblePattern LimitExceeded Moves Result Solution Trace "
    "bounds"
)
MATCH = (
    "adversary spc rsp wks predictor views weights points rounds seed trace column level_column "
    "prediction_column format header isolation share window move_time bank increment "
    "startup_time memory"
)
COMMANDS = {
    "play": f"{MATCH} record html no_opt logs debug json",
    "opt": "trace column level_column prediction_column format header weights effort pattern "
    "record json",
    "replay": "record html rounds match json",
    "audit": f"scenario {MATCH} seat secret strict no_opt json",
    "solve": "game weights points randomized certificate effort json",
    "verify": "certificate",
    "attack": "spc rsp wks predictor views weights points effort seed out html isolation share "
    "move_time startup_time memory json",
    "list": "json",
    "new": "role file",
    "check": "agent role predictor views isolation share move_time startup_time memory",
    "tournament": "scenario out repeats jobs budget cluster details json",
    "export": "folder format all standings attacks",
    "report": "folder html public figures",
}
FIELDS = {
    wksgame.Solution: "game weights points exact lower upper states note randomized _proof",
    wksgame.Attack: "game agents weights points method exact found upper interval unbounded prefix "
    "loop randomized value randomized_value states fault seed command notes views "
    "uses_future run",
    Standings: "scenario seed repeats complete_repeats tables skipped all_skipped attacks_to_do "
    "not_entered stopped_early overview _folder",
    AuditReport: "seed rounds findings fault notes",
    Finding: "seat secret harness agent round detail command",
    CheckReport: "agent role games failure",
}


def test_names():
    assert wksgame.__all__ == sorted([*SIGNATURES, *OTHER_NAMES.split()])
    assert all(hasattr(wksgame, name) for name in wksgame.__all__)
    assert (
        " ".join(wksgame.bounds.__all__)
        == "finite_beta_bound movement_bounds ratio_limit set_system_points"
    )


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    assert " ".join(inspect.signature(getattr(wksgame, name)).parameters) == SIGNATURES[name]


@pytest.mark.parametrize("name", [*wksgame.__all__, *wksgame.bounds.__all__])
def test_a_public_function_documents_its_arguments_and_result(name):
    public = getattr(wksgame, name, None) or getattr(wksgame.bounds, name)
    if inspect.isfunction(public):
        arguments = MATCH.split() if name == "play" else inspect.signature(public).parameters
        documented = re.findall(r"(?m)^ *(\w+):", public.__doc__)
        assert [name for name in [*arguments, "Returns"] if name not in documented] == []


def test_options_and_commands():
    assert set(MatchOptions.__annotations__) == set(MATCH.split())
    found = {name: " ".join(p.name for p in c.params) for name, c in commands.commands.items()}
    assert found == COMMANDS


def test_fields():
    assert {cls: " ".join(attrs.fields_dict(cls)) for cls in FIELDS} == FIELDS
    assert " ".join(wksgame.play(trace=[1], wks="lru", weights=[1]).to_dict()) == (
        "game agents weights points rounds seed adaptive fault cost moves pattern_cost "
        "pattern_moves digest optimum time statistics trace status ratio factors misses miss_ratio"
        " views predictions"
    )
