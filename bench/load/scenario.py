"""Loads a scenario: a Python file that says what the editors do."""

import inspect
import math
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ..target import HarnessError
from .editor import Editor

BUILT_IN = ("moves", "mixed")


@dataclass(frozen=True)
class Scenario:
    source: str
    actions: dict[str, Callable[[Editor], object]]
    weights: dict[str, float]
    expected_refusals: frozenset[str]
    setup: Callable[..., Any] | None
    check: Callable[..., Any] | None


def load_scenario(source: str, mix: dict[str, float]) -> Scenario:
    """`source` is a built-in's name or a path. A `mix` replaces the scenario's own weights."""
    names = _names_in(source)
    listed = names.get("ACTIONS")
    if not isinstance(listed, dict) or not listed or not all(map(inspect.isfunction, listed)):
        raise HarnessError(f"{source} must set ACTIONS to a dict of functions and their weights")
    actions = {each.__name__: each for each in listed}
    if len(actions) < len(listed):
        raise HarnessError(f"{source}: each action needs a name of its own")
    for name, function in (actions | {"check": names.get("check")}).items():
        if _is_deferred(function):
            raise HarnessError(f"{source}: {name} must be a plain function, without async or yield")
    if "setup" in names and not inspect.iscoroutinefunction(names["setup"]):
        raise HarnessError(f"{source}: setup must be an async function")
    if unknown := mix.keys() - actions.keys():
        raise HarnessError(f"{source} has no action {min(unknown)}. It has {', '.join(actions)}")
    weights = mix or {each.__name__: weight for each, weight in listed.items()}
    are_numbers = all(isinstance(w, int | float) and 0 <= w < math.inf for w in weights.values())
    if not are_numbers or not any(weights.values()):
        raise HarnessError("each weight must be a number, 0 or more, and one must be above 0")
    refusals = names.get("EXPECTED_REFUSALS", ())
    if not isinstance(refusals, set | frozenset | list | tuple):
        raise HarnessError(f"{source}: EXPECTED_REFUSALS must be a set of error codes")
    return Scenario(
        source, actions, weights, frozenset(refusals), names.get("setup"), names.get("check")
    )


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Turns an error in a scenario's code into one that names its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise HarnessError(describe(source, error)) from None


def describe(source: str, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [each for each in frames if each.filename == source]
    place = f"{source}, line {own[-1].lineno}" if own else source
    said = str(error) or (own[-1].line if own else "")
    return f"{place}: {type(error).__name__}: {said}"


def _names_in(source: str) -> dict[str, Any]:
    if source in BUILT_IN:
        return vars(import_module(f".scenarios.{source}", __package__))
    if not Path(source).is_file():
        raise HarnessError(f"--scenario takes {', '.join(BUILT_IN)} or a file. {source} is none")
    sys.path.append(str(Path(source).resolve().parent))  # For the modules beside it.
    module = sys.modules["_scenario"] = ModuleType("_scenario")  # Where pickle finds its classes.
    module.__file__ = source
    with blaming(source):
        exec(compile(Path(source).read_bytes(), source, "exec"), vars(module))
    return vars(module)


def _is_deferred(function: object) -> bool:
    """Calling such a function would run none of its body."""
    kinds = inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction
    return any(is_kind(function) for is_kind in kinds)
