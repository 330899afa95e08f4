"""Every test, with the further cases of the slow ones and more examples of the properties.

python benchmarks/sweeps.py [PYTEST'S ARGUMENTS]
"""

import os
import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    command = [sys.executable, "-m", "pytest", "-q", "-n", "3", "-m", ""]
    settings = os.environ | {"ZINSRISK_TEST_EXAMPLES": "100"}
    sys.exit(
        subprocess.call([*command, *sys.argv[1:]], cwd=Path(__file__).parents[1], env=settings)
    )
