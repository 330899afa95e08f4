"""The table `[benchmarks]`: the desks that are benchmarks, and the desk that each one measures."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator

from ...schemas.vocabulary import desk_path


def _checked(table: dict[str, str]) -> dict[str, str]:
    """Return the table with tidy desk names, or raise if it does not pair desks with benchmarks."""
    pairs = {desk_path(desk): desk_path(benchmark) for desk, benchmark in table.items()}
    if not all([*pairs, *pairs.values()]) or len(pairs) < len(table):
        raise ValueError('name each desk once, with its benchmark: "Fund/Core" = "Index/Aggregate"')
    if "TOTAL" in pairs.values():
        raise ValueError("TOTAL cannot be a benchmark, as a benchmark is a desk that it leaves out")
    for desk in pairs:
        for benchmark in pairs.values():
            if f"{desk}/".startswith(f"{benchmark}/"):
                raise ValueError(
                    f"{desk} has a benchmark, so it cannot be part of the benchmark {benchmark}, "
                    "which TOTAL leaves out"
                )
    return pairs


BenchmarkTable = Annotated[dict[str, str], AfterValidator(_checked)]


@dataclass(frozen=True)
class Benchmarks:
    """The benchmark of each desk. `name in benchmarks` says whether a desk is a benchmark.

    `latest` returns a desk's name after all renames, so that any of its names finds it.
    """

    by_desk: Mapping[str, str] = field(default_factory=dict)
    latest: Callable[[str], str] = str

    def __contains__(self, desk: object) -> bool:
        return isinstance(desk, str) and self.latest(desk) in self._latest_names

    def pairs_among(self, desks: Iterable[str]) -> dict[str, str]:
        """Return each desk's benchmark, both under the names that they have among `desks`.

        One that is there under no name keeps that of the settings.
        """
        present = {self.latest(name): name for name in desks}
        return {
            present.get(self.latest(desk), desk): present.get(self.latest(benchmark), benchmark)
            for desk, benchmark in self.by_desk.items()
        }

    @cached_property
    def _latest_names(self) -> frozenset[str]:
        return frozenset(map(self.latest, self.by_desk.values()))
