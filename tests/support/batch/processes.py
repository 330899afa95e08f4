"""Real processes on loopback, and what they leave running."""

import os
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil

PATIENCE_SECONDS = 300
"""Only so that a broken test ends; nothing is timed."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, pause_seconds=0.1):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause_seconds)
    return found


def environment(**given):
    """As a user has it: without the server and the quiet logs of the tests."""
    return {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "ZINSRISK_"))} | {
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        **{name: str(value) for name, value in given.items()},
    }


def descendants(pid):
    with suppress(psutil.NoSuchProcess):
        return set(psutil.Process(pid).children(recursive=True))
    return set()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(*command, **options):
    """A process that ends with the block, and its descendants with it."""
    with subprocess.Popen([str(part) for part in command], text=True, **options) as process:
        try:
            yield process
        finally:
            family = descendants(process.pid) if process.poll() is None else ()
            process.kill()
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()


def run_to_end(*command, env):
    """Its result, after checking that it started processes and left none of them."""
    family = set()
    with started(*command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_for(lambda: family.update(descendants(process.pid)) or process.poll() is not None, 0.5)
        assert family
        assert not any(map(is_alive, family))
        return subprocess.CompletedProcess(command, process.returncode, *process.communicate())
