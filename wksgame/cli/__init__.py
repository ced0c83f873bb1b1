"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import gc
import io
import sys
import warnings

import click

from ..errors import BadInput
from . import agents, audits, matches, tournaments, worst_cases
from .terminal import complain


@click.group(
    commands=[
        *(matches.play, matches.opt, matches.replay, audits.audit),
        *(agents.list_agents, agents.new, agents.check),
        *(worst_cases.solve, worst_cases.verify, worst_cases.attack),
        *(tournaments.tournament, tournaments.export, tournaments.report),
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="wksgame")
def wksgame() -> None:
    """Play, rank, attack and audit agents for the weighted k-server game.

    Exit status: 0 fine; 1 a forfeit, a failed check or proof, or a leak; 2 bad input.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
    try:
        status = wksgame.main(sys.argv[1:] or ["--help"], "wksgame", standalone_mode=False)
    except click.ClickException as error:
        complain(f"error: {error.format_message()}")
        status = 2
    except (BadInput, OSError) as error:
        complain(f"error: {error}")
        status = 2
    except (KeyboardInterrupt, click.Abort):
        status = 130
    gc.freeze()  # Spares the collection at exit, a tenth of a short run.
    sys.exit(status or 0)
