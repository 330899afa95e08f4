"""Time whole `zinsrisk` processes, with the peak memory of all that they start."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

COMMAND = str(Path(sys.executable).with_name("zinsrisk"))
GIB = 2**30
RELEASE = "5244899"


class Timing(NamedTuple):
    seconds: float
    peak_gib: float
    output: str
    cpu_seconds: float
    """Of the command itself, without the processes that it starts."""


def machine() -> str:
    cpus = Path("/proc/cpuinfo")
    lines = cpus.read_text().splitlines() if cpus.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    cpu = names[0] if names else platform.processor()
    return f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}"


def timed(*arguments: object, code: Path | None = None) -> Timing:
    """One command, on Prefect's temporary server. Memory is the summed resident size.

    `code` is a folder that holds another version, as `zinsrisk`.
    """
    unset = ("PREFECT_API_URL", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= {"PYTHONPATH": str(code)} if code else {}
    with tempfile.TemporaryFile("w+") as output:
        began, peak, cpu = time.perf_counter(), 0, 0.0
        command = [COMMAND, *map(str, arguments)]
        process = psutil.Popen(command, env=environment, stdout=output, stderr=subprocess.STDOUT)
        while True:
            try:
                status = process.wait(timeout=0.2 if time.perf_counter() - began > 2 else 0.01)
                break
            except psutil.TimeoutExpired:
                peak = max(peak, _resident(process)) if time.perf_counter() - began > 2 else 0
                with suppress(psutil.Error):
                    cpu = sum(process.cpu_times()[:2])
        seconds = time.perf_counter() - began
        output.seek(0)
        text = output.read()
    if status != 0 or "report failed" in text:
        sys.exit(f"{' '.join(command)} ended with status {status}:\n{text}")
    return Timing(seconds, peak / GIB, text, cpu)


def median_seconds(*arguments: object, code: Path | None = None) -> float:
    return statistics.median(timed(*arguments, code=code).seconds for _ in range(5))


def _resident(process: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def folder_mib(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 2**20
