"""Whatever happens to numba's cache, a kernel gives the right result."""

import runpy
import struct

import numba
import pytest

SOURCE = """
from zinsrisk.analytics.numerics.compiled import compiled

@compiled()
def scaled(x):
    return x * {factor}
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Define the kernel anew, as another process would, and call it. Returns the cache's hits."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "kernel.py"

    def start(factor=3.25):
        if not source.exists() or source.read_text() != SOURCE.format(factor=factor):
            source.write_text(SOURCE.format(factor=factor))
        kernel = runpy.run_path(str(source), run_name="__main__")["scaled"]
        assert kernel(2.0) == 2 * factor
        return kernel.stats.cache_hits.total()

    assert start() == 0
    return start


def cached(folder, ending):
    [path] = folder.rglob(f"*.{ending}")
    return path


def with_a_flipped_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        with_a_flipped_bit,
    ],
    ids=["empty", "cut short", "zeros", "one bit"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(start, tmp_path, ending, damage):
    path = cached(tmp_path, ending)
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [0, 1]


def test_machine_code_with_a_changed_constant_is_not_run(start, tmp_path):
    path = cached(tmp_path, "nbc")
    right, wrong = (struct.pack("d", factor) for factor in (3.25, 3.5))
    assert right in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(right, wrong))
    assert start() == 0


def test_the_code_of_an_older_source_is_not_run_under_a_newer_index(start, tmp_path):
    path = cached(tmp_path, "nbc")
    older = path.read_bytes()
    start(factor=4.125)
    path.write_bytes(older)
    assert [start(factor=4.125), start(factor=4.125)] == [0, 1]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_file_that_can_be_neither_read_nor_written_is_done_without(start, tmp_path, ending):
    path = cached(tmp_path, ending)
    path.unlink()
    path.mkdir()
    assert start() == 0
