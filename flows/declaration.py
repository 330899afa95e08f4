"""Declare flows that accept any workspace path, though Prefect stores parameters as JSON."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from urllib.parse import unquote_to_bytes

from prefect import Flow, flow

from ..warehouse.store.paths import is_utf8

P = ParamSpec("P")
R = TypeVar("R")

_URI = "file://"


def as_parameter(workspace: str | Path) -> str:
    """Return the path as text that JSON can hold: a file URI, if it is not UTF-8."""
    path = Path(workspace)
    return str(workspace) if is_utf8(path) else path.expanduser().absolute().as_uri()


def _from_parameter(workspace: str | Path) -> str | Path:
    """Return the path that `as_parameter` has written."""
    if isinstance(workspace, str) and workspace.startswith(_URI):
        return Path(os.fsdecode(unquote_to_bytes(workspace.removeprefix(_URI))))
    return workspace


def workspace_flow(name: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Declare a flow whose parameter `workspace` Prefect can record and hand back."""

    def declare(function: Callable[P, R]) -> Flow[P, R]:
        declared = flow(name=name, persist_result=False, retries=0)(function)
        # No subclass: the released flows are of the type `Flow` itself.
        declared.serialize_parameters = _converting(declared.serialize_parameters, as_parameter)
        declared.validate_parameters = _converting(declared.validate_parameters, _from_parameter)
        return declared

    return declare


def _converting(
    method: Callable[[dict[str, Any]], dict[str, Any]], convert: Callable[[str | Path], str | Path]
) -> Callable[..., dict[str, Any]]:
    """Wrap a method of a flow so that it first converts the parameter `workspace`."""

    def converted(parameters: dict[str, Any]) -> dict[str, Any]:
        if isinstance(workspace := parameters.get("workspace"), str | Path):
            parameters = parameters | {"workspace": convert(workspace)}
        return method(parameters)

    return converted
