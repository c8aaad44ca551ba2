"""The ``hpquad`` command: its subcommands, and how every kind of failure ends."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import click

from hpquad._version import __version__
from hpquad.cli import audit, blocks, paper, plot, rule, table, trace, validate
from hpquad.cli.display import drop_unwritten, note, showing_progress, whole_output
from hpquad.errors import HpquadWarning, InputError, SolveError

BAD_INPUT = 2
UNSOLVED = 3
INTERRUPTED = 130


@click.group(
    commands=[
        module.command for module in (rule, table, blocks, validate, audit, trace, plot, paper)
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="hpquad %(version)s")
def group() -> None:
    """Optimal (Gaussian) quadrature rules for spline spaces, to any number of digits.

    \b
    Examples:
      hpquad rule --degree 3 --elements 39 --digits 50
      hpquad validate rule.csv --degree 3 --elements 39
      hpquad table --degree 3 --elements 3,5,7 --half -o table.tex

    \b
    Exit status: 0 done; 1 a check failed; 2 bad input; 3 the digits cannot be given.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    sys.exit(run(arguments))


def run(arguments: Sequence[str] | None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the bands are too narrow to share
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with warnings.catch_warnings(), showing_progress(words), whole_output():
            warnings.simplefilter("once", HpquadWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"note: {message}")
            # On Windows, click would match the * of a formula against file names.
            status = group.main(
                arguments, "hpquad", standalone_mode=False, windows_expand_args=False
            )
            return int(status or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        return _failed(error.format_message(), BAD_INPUT, "")
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f" See '{context.command_path} --help'." if context else ""
        return _failed(error.format_message() + hint, BAD_INPUT)
    except InputError as error:
        return _failed(str(error), BAD_INPUT)
    except SolveError as error:
        return _failed(str(error), UNSOLVED)
    except MemoryError:
        return _failed("there is not enough memory for this", UNSOLVED)
    except OSError as error:
        return _failed(error.strerror or str(error), BAD_INPUT)
    except (KeyboardInterrupt, click.Abort):
        return _failed("interrupted", INTERRUPTED, "")


def _failed(message: str, status: int, prefix: str = "error: ") -> int:
    with suppress(OSError):  # standard error may be on the full disk too
        note(prefix + message)
    drop_unwritten(sys.stderr)
    return status
