"""The `zinsrisk` command: its subcommands, and how errors become messages and exit statuses.

Each subcommand imports what it needs only when it is called, so that the others start quickly.
"""

import gc
import io
import logging
import os
import sys
from functools import cache

from cyclopts import App, CycloptsError, Group, Parameter

from ..flows.server import has_unsent_records
from ..schemas.errors import ESCAPE_BYTES, ZinsriskError
from . import (
    audit,
    batch,
    cash_flows,
    check,
    compare,
    decisions,
    demo,
    fetch,
    immunise,
    income,
    maintenance,
    notify,
    query,
    questions,
    register,
    report,
)
from .options import DONE, FAILED, WRONG_USAGE, WrongUsage

_INTERRUPTED = 130
_GROUPS = {
    "Start": (demo.demo, maintenance.init, check.check, fetch.fetch),
    "Compute": (batch.run, batch.backfill, batch.backtest, batch.recompute, batch.serve),
    "Read": (
        questions.explain,
        questions.risk,
        income.income,
        query.sql,
        report.report,
        cash_flows.cashflows,
    ),
    "Audit": (register.incidents, register.review, audit.sign_off, audit.replay, compare.compare),
    "Decide": (*decisions.COMMANDS, immunise.immunise),
    "Maintain": (
        maintenance.withdraw,
        maintenance.close,
        register.rename_desk,
        maintenance.backup,
        maintenance.restore,
        notify.notify,
    ),
}


def _version() -> str:
    from importlib.metadata import version

    return version("zinsrisk")


@cache
def build_app() -> App:
    """Return the cyclopts application with all subcommands, grouped as in the help."""
    app = App(
        name="zinsrisk",
        help="Nightly interest-rate risk: gap, duration, ZP and VaR by desk.\n\n"
        "Example: zinsrisk demo",
        version=_version,
        help_format="plaintext",
        default_parameter=Parameter(negative=()),
        suppress_keyboard_interrupt=False,
        result_action="return_value",
    )
    for order, (title, commands) in enumerate(_GROUPS.items()):
        group = Group(title, sort_key=order)
        for place, command in enumerate(commands):
            app.command(command, group=group, sort_key=place)
    return app


def main(arguments: list[str] | None = None) -> int:
    """Run a command, by default that of the command line, and return its exit status."""
    status = _run(arguments)
    if arguments is None:  # The process ends here.
        if has_unsent_records():
            sys.stdout.flush()
            os._exit(status)
        # Otherwise Python's exit would search all loaded modules for garbage, several times.
        gc.freeze()
    return status


def _run(arguments: list[str] | None) -> int:
    """Run a command, and print any error as a message. ZINSRISK_DEBUG=1 shows its traceback."""
    # OpenBLAS's idle threads would otherwise keep a core busy after each product.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    _configure_output_encoding()
    _log_to_stderr()
    try:
        status = build_app()(arguments, exit_on_error=False, print_error=False)
        sys.stdout.flush()
        return status or DONE
    except (CycloptsError, WrongUsage) as error:
        print(f"zinsrisk: {error}\nSee --help.", file=sys.stderr)
        return WRONG_USAGE
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except (Exception, KeyboardInterrupt) as error:  # A user never sees a traceback.
        # DuckDB turns Ctrl-C into an error of its own.
        if isinstance(error, KeyboardInterrupt) or str(error) == "Query interrupted":
            print("zinsrisk: interrupted. Every date is whole or absent.", file=sys.stderr)
            return _INTERRUPTED
        if os.environ.get("ZINSRISK_DEBUG"):
            raise
        print(f"zinsrisk: {_describe(error)}", file=sys.stderr)
        return FAILED


def _describe(error: BaseException) -> str:
    if isinstance(error, ZinsriskError | OSError):
        return str(error)
    return f"unexpected {type(error).__name__}: {error}\nZINSRISK_DEBUG=1 shows where."


def _configure_output_encoding() -> None:
    """Let standard output and standard error print any name without an encoding error.

    A scheduler may start the command under a locale that lacks the letters of a desk's name.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = "utf-8" if sys.stdout.encoding == "ascii" else None
        sys.stdout.reconfigure(encoding=encoding, errors=ESCAPE_BYTES)
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(errors=ESCAPE_BYTES)


def _log_to_stderr() -> None:
    logger = logging.getLogger("zinsrisk")
    logger.handlers = [logging.StreamHandler()]
    logger.setLevel(logging.DEBUG if os.environ.get("ZINSRISK_DEBUG") else logging.WARNING)
    logger.propagate = False
