"""A command in a process of its own, which meets a real fault at a chosen point."""

import itertools
import os
import pkgutil
import resource
import signal
import sys

from batch.forks import forks
from batch.processes import PATIENCE_SECONDS


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_disk():
    """From here on, no file can grow beyond a few bytes."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))


def exit_status(fault, function, call, *arguments):
    """Run `zinsrisk` with these arguments; `fault` strikes before that call of the function."""
    given = dict(os.environ), fault, function, call, list(map(str, arguments))
    process = forks().Process(target=_run, args=given)
    process.start()
    process.join(PATIENCE_SECONDS)
    status = process.exitcode
    process.kill()
    return status


def _run(environment, fault, function, call, arguments):
    os.environ.update(environment)
    from prefect.settings import PREFECT_API_URL, temporary_settings
    from zinsrisk.cli.app import main

    owner, _, name = function.rpartition(".")
    owner, calls = pkgutil.resolve_name(owner), itertools.count(1)
    original = getattr(owner, name)

    def with_fault(*given, **named):
        if next(calls) == call:
            fault()
        return original(*given, **named)

    setattr(owner, name, with_fault)
    with temporary_settings({PREFECT_API_URL: environment["PREFECT_API_URL"]}):
        sys.exit(main(arguments))
