"""The pluggy registry: hook specifications, loading through entry points, and look-up by name.

A hook is called only when its kind of plugin is first asked for, so a filter never waits for the file formats.
"""

import dataclasses
import functools
import importlib.metadata
import inspect
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import pluggy

from .._arguments import check_type, refusal
from .._model.errors import InputError, PluginError
from .._plugins.kinds import Generator, Plugin, Preprocessor, Representation
from .._plugins.options import nearest
from .._plugins.solver import Solver
from ..formats import Reader, Writer

P = TypeVar("P", bound=Plugin)

hookimpl = pluggy.HookimplMarker("nusecho")
_hookspec = pluggy.HookspecMarker("nusecho")


class _Hooks:
    @_hookspec
    def nusecho_representations(self) -> Iterable[type[Representation]] | None:
        """Return the representation classes that this plugin module offers."""

    @_hookspec
    def nusecho_preprocessors(self) -> Iterable[type[Preprocessor]] | None:
        """Return the preprocessor classes that this plugin module offers."""

    @_hookspec
    def nusecho_solvers(self) -> Iterable[type[Solver]] | None:
        """Return the solver classes that this plugin module offers."""

    @_hookspec
    def nusecho_generators(self) -> Iterable[type[Generator]] | None:
        """Return the schedule generator classes that this plugin module offers."""

    @_hookspec
    def nusecho_readers(self) -> Iterable[type[Reader]] | None:
        """Return the classes that read a file format."""

    @_hookspec
    def nusecho_writers(self) -> Iterable[type[Writer]] | None:
        """Return the classes that write a file format."""


# A thread must not find a kind empty because another is in the midst of loading it. A hook may use the registry too.
_loading = threading.RLock()
_KINDS = ("representation", "preprocessor", "solver", "generator", "reader", "writer")
_HOOKS = {f"nusecho_{kind}s": kind for kind in _KINDS}


@dataclass(frozen=True)
class Entry:
    """A registered plugin class, its kind in a word, and the distribution that it came from."""

    plugin: type[Plugin]
    kind: str
    origin: str
    version: str


class Registry:
    """The installed plugins. One that is broken is described in `failures`, and the others keep working."""

    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self._failures: list[str] = []
        # For each kind, the hooks that have not been called yet, with the origin and the version of their modules.
        self._uncalled: dict[str, list[tuple[Callable[[], Any], str, str]]] = defaultdict(list)
        self._manager = pluggy.PluginManager("nusecho")
        self._manager.add_hookspecs(_Hooks)
        points = importlib.metadata.entry_points(group="nusecho")
        described = {dist: dist.metadata for dist in {point.dist for point in points} if dist}
        named = [
            (described[p.dist]["Name"], described[p.dist]["Version"], p) if p.dist else (p.name, "", p) for p in points
        ]
        # The built-in plugins come first, so that a stranger cannot take one of their names.
        for origin, version, point in sorted(named, key=lambda item: (item[0] != "nusecho", item[0])):
            try:
                module = point.load()
            except (Exception, SystemExit) as error:
                self._failures.append(f"{origin} ({point.value}) failed to import: {error!r}")
            else:
                self.register(module, origin, version)

    @property
    def entries(self) -> list[Entry]:
        """All plugins that work, by kind."""
        self._load(_KINDS)
        return self._entries

    @entries.setter
    def entries(self, entries: list[Entry]) -> None:
        self._entries, self._uncalled = entries, defaultdict(list)

    @property
    def failures(self) -> list[str]:
        """A sentence for each plugin that does not work."""
        self._load(_KINDS)
        return self._failures

    def register(self, module: object, origin: str = "local", version: str = "") -> None:
        """Add the plugins of a module or object that has hook implementations."""
        try:
            self._manager.register(module, name=str(id(module)))
        except (pluggy.PluginValidationError, ValueError) as error:
            self._failures.append(f"{origin} could not be registered: {error}")
            return
        hooks = self._manager.get_hookcallers(module) or []
        if not hooks:
            self._failures.append(f"{origin} implements no hook. Mark its functions with @nusecho.hookimpl.")
        for hook in hooks:
            if hook.name in _HOOKS:
                function = next(found.function for found in hook.get_hookimpls() if found.plugin is module)
                self._uncalled[_HOOKS[hook.name]].append((function, origin, version))
            else:
                self._failures.append(f"{origin} has an unknown hook {hook.name}. {nearest(hook.name, _HOOKS)}")

    def _load(self, kinds: Iterable[str]) -> None:
        """Call the hooks of these kinds that are still to be called."""
        with _loading:
            for kind in kinds:
                while self._uncalled[kind]:
                    self._call_hook(kind, *self._uncalled[kind].pop(0))

    def _call_hook(self, kind: str, function: Callable[[], Any], origin: str, version: str) -> None:
        try:
            offered = list(function() or ())
        except Exception as error:
            self._failures.append(f"{origin}: nusecho_{kind}s must return a list of classes, but: {error!r}")
            return
        for plugin in offered:
            try:
                self._add(Entry(plugin, kind, origin, version))
            except (PluginError, NameError) as error:
                self._failures.append(f"{origin}: {error}")
        # A list that is sorted in place looks empty meanwhile to other threads.
        self._entries = sorted(self._entries, key=lambda entry: _KINDS.index(entry.kind))

    def _add(self, entry: Entry) -> None:
        plugin = entry.plugin
        if not (isinstance(plugin, type) and issubclass(plugin, Plugin) and plugin._kind == entry.kind):
            where = "nusecho.formats" if entry.kind in ("reader", "writer") else "nusecho"
            raise PluginError(f"{plugin!r} is not a subclass of {where}.{entry.kind.capitalize()}.")
        if not isinstance(getattr(plugin, "name", None), str):
            raise PluginError(f"{plugin.__name__} has no name. Give the class one: name = '...'.")
        if inspect.isabstract(plugin):
            raise PluginError(f"{plugin.name} lacks the method {', '.join(plugin.__abstractmethods__)}.")
        if any(isinstance(value, dataclasses.Field) for value in vars(plugin).values()):
            raise PluginError(f"{plugin.name} declares options but lacks @dataclass(frozen=True).")
        plugin.options()
        for other in self._entries:
            if (other.kind, other.plugin.name.lower()) == (entry.kind, plugin.name.lower()):
                raise PluginError(f"the {entry.kind} name {plugin.name!r} is already taken by {other.origin}.")
        self._entries.append(entry)

    def _of_kind(self, kind: type[Plugin]) -> list[Entry]:
        if not (isinstance(kind, type) and issubclass(kind, Plugin)):
            raise refusal("kind", kind, "a kind of plugin, such as nusecho.Solver")
        self._load([kind._kind] if kind._kind else _KINDS)
        return [entry for entry in self._entries if issubclass(entry.plugin, kind)]

    def names(self, kind: type[Plugin]) -> list[str]:
        """Return the names of the plugins of one kind, such as `Solver`."""
        return [entry.plugin.name for entry in self._of_kind(kind)]

    def find(self, kind: type[P], name: str) -> type[P]:
        """Return the plugin class of this kind and name, in any letter case."""
        check_type("name", name, str, "the name of a plugin")
        for entry in self._of_kind(kind):
            if issubclass(entry.plugin, kind) and entry.plugin.name.lower() == name.lower():
                return entry.plugin
        broken = "".join(f" Note: {failure}" for failure in self.failures)
        raise InputError(f"no {kind.__name__.lower()} is named {name!r}. {nearest(name, self.names(kind))}{broken}")


@functools.cache
def registry() -> Registry:
    """Return the registry that this process uses where no other is given."""
    return Registry()
