"""The commands, and the one place where errors become messages.

Each command imports what it needs when it runs, so that ``--help`` and ``estimate`` never load SymPy.
"""

import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from ..estimators import BlockproofError
from .bias import bias
from .estimate import estimate
from .examples import examples
from .guard import guard
from .prove import prove
from .simulate import simulate
from .terminal import Exit, warn
from .verify import verify
from .weights import weights

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (verify, bias, estimate, guard, prove, weights, simulate, examples):
    # A formula may begin with a minus sign.
    app.command(context_settings={"ignore_unknown_options": command in (prove, weights)})(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"blockproof {version('blockproof')}")
        raise typer.Exit


@app.callback()
def _overview(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Verify, guard and apply the variance estimators of blocked and matched-pairs experiments.

    Exit status: 0 holds, 1 a claim or check failed, 2 bad input or past a limit, 3 undecided.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    # As an exception, a request to terminate stops child processes and removes unfinished files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    sys.set_int_max_str_digits(0)  # exact answers on large designs run to thousands of digits
    try:
        app(arguments, prog_name="blockproof")
    except BlockproofError as error:
        warn(f"Error: {error}")
        raise SystemExit(Exit.BAD_INPUT) from None
    except MemoryError:
        warn("Error: the memory ran out. Use a smaller input, or a machine with more.")
        raise SystemExit(Exit.BAD_INPUT) from None
