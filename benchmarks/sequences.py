"""Random sequences of deliveries, corrections and operating mistakes, each against a fresh start.

python benchmarks/sequences.py [FIRST_SEED LAST_SEED] [PYTEST'S ARGUMENTS]

This is the long version of tests/flows/test_sequences.py. By default it runs the 200 sequences of
the seeds 0 to 199, in two processes. To save time, the flows run as plain functions without
Prefect's server; set ZINSRISK_TEST_WITHOUT_PREFECT to an empty text to use it. In both versions,
nights write an empty report.
"""

import os
import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    given = sys.argv[1:]
    has_seeds = len(given) > 1 and all(map(str.isdigit, given[:2]))
    first, last = map(int, given[:2]) if has_seeds else (0, 199)
    command = [sys.executable, "-m", "pytest", "-q", "tests/flows/test_sequences.py"]
    command += ["-n", "2", "--dist", "load", "--show-capture", "stdout", *given[2 * has_seeds :]]
    settings = {"ZINSRISK_TEST_WITHOUT_PREFECT": "1", **os.environ}
    settings["ZINSRISK_TEST_SEEDS"] = f"{first}:{last + 1}"
    sys.exit(subprocess.call(command, cwd=Path(__file__).parents[1], env=settings))
