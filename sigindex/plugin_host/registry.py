"""Finds plugins through entry points, and makes one from a spec: `name:key=value,key=value`."""

import inspect
import math
import os
import re
import sys
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, NamedTuple, TypeAlias

from sigindex.errors import PluginError, SigindexError, UsageError

Role: TypeAlias = Literal["detector", "encoder", "reranker", "ocr"]
Setting: TypeAlias = str | int | float | bool

ROLES: tuple[Role, ...] = ("detector", "encoder", "reranker", "ocr")

# A comma ends a value only before the next key, so that a value may be a path or a list.
_NEXT_SETTING = re.compile(r",(?=\s*[\w-]+\s*=)")
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number"}


class Made(NamedTuple):
    """A plugin with its canonical spec, which lists only the settings that differ from the defaults."""

    name: str
    spec: str
    plugin: Any


def installed(role: Role) -> dict[str, EntryPoint]:
    """The entry points of a role by name. Nothing is imported."""
    return _entry_points(tuple(sys.path))[role]


@lru_cache(maxsize=16)
def _entry_points(search_path: tuple[str, ...]) -> dict[Role, dict[str, EntryPoint]]:
    """All roles at once, since each look reads a file of every installed package."""
    found = entry_points()
    groups = {role: "sigindex.ocr" if role == "ocr" else f"sigindex.{role}s" for role in ROLES}
    return {role: {p.name: p for p in sorted(found.select(group=groups[role]), key=str)} for role in ROLES}


def plugin_class(role: Role, name: str) -> Any:
    """Import the class that is registered under `name`."""
    points = installed(role)
    if name not in points:
        raise UsageError(f"There is no {role} named {name!r}; choose from {', '.join(sorted(points))}.")
    try:
        return points[name].load()
    except Exception as error:
        raise PluginError(f"The {role} {name} cannot be loaded ({explain(error)}); reinstall it.") from error


def default_settings(cls: Any) -> dict[str, Setting]:
    """The settings that a plugin class takes."""
    parameters = inspect.signature(cls).parameters.values()
    return {p.name: p.default for p in parameters if isinstance(p.default, str | int | float)}


def make(role: Role, spec: str) -> Made:
    """Make the plugin that `spec` describes."""
    name, _, listed = (part.strip() for part in spec.partition(":"))
    cls = plugin_class(role, name)
    title = f"{role} {name}"
    settings = _parse_settings(title, listed, default_settings(cls))
    try:
        plugin = cls(**settings)
    except SigindexError:
        raise
    except ValueError as error:
        raise UsageError(f"The {title} refuses its settings: {error}") from error
    except Exception as error:
        raise PluginError(f"The {title} cannot be made ({explain(error)}).") from error
    canonical = ",".join(f"{key}={_spell(value)}" for key, value in sorted(settings.items()))
    return Made(name, f"{name}:{canonical}" if canonical else name, plugin)


def explain(error: BaseException) -> str:
    """An exception in a few words on one line."""
    message = " ".join(str(error).split())
    if isinstance(error, SigindexError):
        return message
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def _parse_settings(title: str, listed: str, defaults: dict[str, Setting]) -> dict[str, Setting]:
    settings: dict[str, Setting] = {}
    for item in _NEXT_SETTING.split(listed) if listed else ():
        key, equals, text = (part.strip() for part in item.partition("="))
        key = key.replace("-", "_")
        if key not in defaults:
            known = f"choose from {', '.join(defaults)}" if defaults else "it takes none"
            raise UsageError(f"The {title} has no setting {key!r}; {known}.")
        if not equals:
            raise UsageError(f"The setting {key} of the {title} needs a value; write {key}=VALUE.")
        try:
            settings[key] = _coerce(text, defaults[key])
        except (KeyError, ValueError):
            wanted = _TYPE_NAMES[type(defaults[key])]
            raise UsageError(f"The setting {key} of the {title} takes {wanted}, not {text!r}.") from None
    model = settings.get("model")
    if isinstance(model, str) and os.path.isfile(os.path.expanduser(model)):
        # An index remembers the spec, and is used from other folders later.
        settings["model"] = os.path.abspath(os.path.expanduser(model))
    return {key: value for key, value in settings.items() if value != defaults[key]}


def _coerce(text: str, default: Setting) -> Setting:
    if isinstance(default, bool):
        return _TRUTHS[text.lower()]
    value = type(default)(text)
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(text)
    return value


def _spell(value: Setting) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
