"""Every call that release 0.1.0 accepted still binds in the same way.

Add to the stubs in `released`, but do not edit them to make a change pass: that change breaks users' programs too.
Of `_native`, users reach only the version.
"""

import importlib
import inspect
import runpy
from collections.abc import Callable, Iterator
from inspect import Parameter
from pathlib import Path
from typing import Any, get_args, get_type_hints

import pytest

import amethyst

STUBS = {"amethyst": "amethyst.pyi", "amethyst.spark": "spark.pyi"}
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def released(module: str) -> dict[str, Any]:
    names = runpy.run_path(str(Path(__file__).with_name("released") / STUBS[module]), run_name="released")
    return {name: item for name, item in names.items() if getattr(item, "__module__", None) == "released"}


def breaks(old: Callable[..., Any], new: Callable[..., Any]) -> Iterator[str]:
    """The ways in which a call of `old` fails on `new`, or means something else."""
    unclaimed = dict(inspect.signature(new).parameters)
    positional = [it for it in unclaimed.values() if it.kind in POSITIONAL]
    for index, was in enumerate(inspect.signature(old).parameters.values()):
        if was.kind in VARIADIC:
            now = next((it for it in unclaimed.values() if it.kind == was.kind), None)
        elif was.kind in POSITIONAL:
            now = positional[index] if index < len(positional) else None
        else:
            now = unclaimed.get(was.name)
        if now is None or (was.kind in NAMED and (now.kind not in NAMED or now.name != was.name)):
            yield f"{was.name} is gone, renamed or moved"
            continue
        unclaimed.pop(now.name, None)
        if was.default is not Parameter.empty and repr(now.default) != repr(was.default):
            yield f"{was.name} no longer defaults to {was.default!r}"
        for choice in get_args(was.annotation):
            if choice not in get_args(get_type_hints(new).get(now.name)):
                yield f"{was.name} has lost the choice {choice!r}"
    for now in unclaimed.values():
        if now.default is Parameter.empty and now.kind not in VARIADIC:
            yield f"{now.name} is new and required"


@pytest.mark.parametrize(("module", "name"), [(module, name) for module in STUBS for name in released(module)])
def test_a_released_name_is_compatible(module: str, name: str) -> None:
    if module == "amethyst.spark":
        pytest.importorskip("pyspark")
    package = importlib.import_module(module)
    assert name in package.__all__
    old, new = released(module)[name], getattr(package, name)
    if not inspect.isclass(old):
        assert list(breaks(old, new)) == []
        return
    for base in old.__mro__:
        assert issubclass(new, getattr(package, base.__name__) if base.__module__ == "released" else base)
    for member, was in inspect.getmembers(old):
        if isinstance(was, property):
            assert not callable(getattr(new, member)), member
        elif inspect.isfunction(was):
            assert list(breaks(was, getattr(new, member))) == [], member


@pytest.mark.parametrize("name", [name for name, it in released("amethyst").items() if issubclass(it, Exception)])
def test_errors_and_warnings_keep_their_place(name: str) -> None:
    raised = getattr(amethyst, name)("what", 2, 3)
    assert (str(raised), raised.line, raised.column) == ("what", 2, 3)


def test_the_version_is_a_text() -> None:
    assert isinstance(amethyst.__version__, str)


@pytest.mark.parametrize(
    ("new", "is_compatible"),
    [
        (lambda a, /, b, c=1, *, d=False, **rest: None, True),
        (lambda x, b=0, c=1, d=False, e=2, *more, f=3, **others: None, True),
        (lambda a, /, x, c=1, *, d=False, **rest: None, False),
        (lambda a, b, /, c=1, *, d=False, **rest: None, False),
        (lambda a, /, b, *, c=1, d=False, **rest: None, False),
        (lambda a, /, b, e=2, c=1, *, d=False, **rest: None, False),
        (lambda a, /, b, c, *, d=False, **rest: None, False),
        (lambda a, /, b, c=1, *, d=0, **rest: None, False),
        (lambda a, /, b, c=1, *, d=False, e, **rest: None, False),
        (lambda a, /, b, c=1, **rest: None, False),
        (lambda a, /, b, c=1, *, d=False: None, False),
    ],
)
def test_only_additions_count_as_compatible(new: Callable[..., None], is_compatible: bool) -> None:
    assert (not list(breaks(lambda a, /, b, c=1, *, d=False, **rest: None, new))) == is_compatible
