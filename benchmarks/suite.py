"""The time of `make test` at the last commit, beside the release's.

    python benchmarks/suite.py [PAIRS]

Each side is a fresh clone with its own libraries. Installing is not timed, and no run finds the
caches of an earlier one. The sides take turns at going first, as a machine's speed drifts.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import RELEASE, machine

ROOT = Path(__file__).parents[1]


def installed(commit: str, clone: Path) -> Path:
    subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=clone, check=True)
    subprocess.run(["make", ".venv/installed-dev"], cwd=clone, check=True, capture_output=True)
    return clone


def seconds_of_tests(clone: Path) -> float:
    clean = ["git", "clean", "-xdfq", "-e", ".venv", "-e", "*.egg-info"]
    subprocess.run(clean, cwd=clone, check=True)
    began = time.perf_counter()
    done = subprocess.run(["make", "test"], cwd=clone, capture_output=True, text=True)
    if done.returncode and clone.name == "release" and " passed in " in done.stdout:
        print("The release ran all its tests, and not all passed; one of them has a race.")
    elif done.returncode:
        sys.exit(f"`make test` failed ({clone.name}):\n{done.stdout}{done.stderr}")
    return time.perf_counter() - began


def main(pairs: str = "3") -> None:
    print(machine(), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        ours = installed("HEAD", Path(folder, "ours"))
        theirs = installed(RELEASE, Path(folder, "release"))
        ratios = []
        for pair in range(int(pairs)):
            order = (theirs, ours) if pair % 2 else (ours, theirs)
            seconds = {clone: seconds_of_tests(clone) for clone in order}
            ratios.append(seconds[ours] / seconds[theirs])
            print(
                f"make test: {seconds[ours]:.0f} s; the release: {seconds[theirs]:.0f} s; "
                f"ratio {ratios[-1]:.2f}",
                flush=True,
            )
    print(f"median ratio {statistics.median(ratios):.2f}, target 1.5")


if __name__ == "__main__":
    main(*sys.argv[1:])
