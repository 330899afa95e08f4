"""Does a night or a backfill get faster with more Dask workers, and are its figures the same?

    python benchmarks/cluster.py mixed|true POSITIONS     a night
    python benchmarks/cluster.py backfill DATES           the savings bank

It runs without a cluster, then with one worker, and then with two. Each worker has one thread. It
runs in a mount namespace in which the workspace's folder is empty, which needs Linux's `unshare`.
"""

import os
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import books
import numpy as np
import savings_bank
import true_book
from distributed import Client
from harness import machine, timed
from same_figures import TOLERANCE, differences, views

DASK = str(Path(sys.executable).with_name("dask"))
HIDING = 'mount -t tmpfs none "$0" && exec "$@"'
LOCAL = ["--host", "127.0.0.1", "--no-dashboard"]
ONE_THREAD = dict.fromkeys(("ZINSRISK_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


def prepare(bank: Path, kind: str, count: int) -> list[object]:
    """Write a workspace, and return the command that computes it."""
    if kind == "backfill":
        savings_bank.write_workspace(bank)
        last = np.busday_offset(savings_bank.AS_OF, count - 1)
        return ["backfill", "--from", savings_bank.AS_OF, "--to", last, "--workspace", bank]
    if kind == "true":
        true_book.write_workspace(bank, true_book.true_book(count))
    else:
        books.write_workspace(bank, books.mixed_book(count))
    return ["run", "--workspace", bank]


def main(kind: str = "mixed", count: str = "1000000") -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, worst = f"tcp://127.0.0.1:{port}", 0.0
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:

        def start(*command: str) -> None:
            environment = os.environ | ONE_THREAD
            process = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            stack.callback(stack.enter_context(process).kill)

        alone = timed(*prepare(Path(folder, "alone"), kind, int(count)))
        print(f"{machine()}\n{kind}, {int(count):,}, synthetic\nalone: {alone.seconds:.0f} s")
        expected = views(Path(folder, "alone"))
        start(DASK, "scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0", *LOCAL)
        for workers in (1, 2):
            worker = DASK, "worker", address, *LOCAL, "--nthreads", "1", "--no-nanny"
            start("unshare", "-rm", "sh", "-c", HIDING, folder, *worker)
            with Client(address, timeout=60) as client:
                client.wait_for_workers(workers)
            bank = Path(folder, str(workers))
            sent = timed(*prepare(bank, kind, int(count)), "--cluster", address)
            size, where = max(
                (size, f"{view}.{column}")
                for view, rows in views(bank).items()
                for column, size in differences(expected[view], rows).items()
            )
            worst = max(worst, size)
            print(
                f"{workers} worker(s): {sent.seconds:.0f} s; "
                f"the {len(expected)} views differ by at most {size:.0e}, in {where}",
                flush=True,
            )
    sys.exit(int(worst > TOLERANCE))


if __name__ == "__main__":
    main(*sys.argv[1:])
