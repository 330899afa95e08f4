"""What share of a night's computing Dask's workers take, and whether its figures stay the same.

    python benchmarks/cluster.py [mixed|true [POSITIONS]]

Two workers run in a mount namespace of their own, in which the workspace's folder is empty, so they
share no file of it with the flow. That needs Linux's `unshare`. The share is the workers' of all
processor time that they and the command take during the night. Sending adds to both, so the time
that the command saves is given too.
"""

import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import books
import psutil
import true_book
from distributed import Client
from harness import machine, timed
from same_figures import TOLERANCE, differences, views

DASK = str(Path(sys.executable).with_name("dask"))
HIDING = 'mount -t tmpfs none "$0" && exec "$@"'


def _seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def main(kind: str = "mixed", count: str = "1000000") -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        banks = Path(folder, "alone"), Path(folder, "shared out")
        for bank in banks:
            if kind == "true":
                true_book.write_workspace(bank, true_book.true_book(int(count)))
            else:
                books.write_workspace(bank, books.mixed_book(int(count)))
        alone = timed("run", "--workspace", banks[0])
        worker = [DASK, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        started = []
        for command in (
            [DASK, "scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0", *local],
            *[["unshare", "-rm", "sh", "-c", HIDING, folder, *worker]] * 2,
        ):
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            started.append(psutil.Process(process.pid))
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2)
        idle = _seconds(started[1:])
        shared = timed("run", "--workspace", banks[1], "--cluster", address)
        theirs = _seconds(started[1:]) - idle
        old, new = map(views, banks)
        worst, where = max(
            (size, f"{view}.{column}")
            for view in old
            for column, size in differences(old[view], new[view]).items()
        )
        print(
            f"{machine()}\n{int(count):,} synthetic positions of the {kind} book\n"
            f"alone: {alone.seconds:.0f} s, {alone.cpu_seconds:.0f} s of processor time\n"
            f"with workers: {shared.seconds:.0f} s; they take {theirs:.0f} s and the command "
            f"{shared.cpu_seconds:.0f} s, so {theirs / (theirs + shared.cpu_seconds):.0%} "
            "is theirs, "
            f"target 80%; the command saves {1 - shared.cpu_seconds / alone.cpu_seconds:.0%}\n"
            f"the {len(old)} views differ by at most {worst:.0e}, in {where}"
        )
    sys.exit(int(worst > TOLERANCE))


if __name__ == "__main__":
    main(*sys.argv[1:])
