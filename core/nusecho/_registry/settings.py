"""The choices that make one reconstruction, and the plugins that they select."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from .._arguments import check_positive, check_switch, check_type, refusal, several
from .._model.errors import InputError
from .._model.schedule import checked_grid
from .._phase.rule import Policy
from .._plugins.kinds import Plugin, Preprocessor, Representation
from .._plugins.options import nearest
from .._plugins.solver import Solver
from ..formats import Spectrum
from .registry import Registry, registry

DEFAULT_METHOD = "bayes"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to reconstruct. Every host fills in one of these.

    method          the solver's name
    options         values of the plugins' options, as text or typed. A key is "option" or "plugin.option";
                    naming a preprocessor in a key switches it on
    representation  "echo", "plain", or another plugin's name
    preprocessors   names, in the order of application
    size            increments to return on each axis, by default the grid; more extends the signal
    noise           standard deviation of a measured number, by default estimated
    phases          the echo uses the phases that the data show. Where a given one is clearly wrong, "warn" says
                    so and "correct" also replaces it in `Job.axes`. "keep" uses the given ones untested. A sequence
                    has one of these for each axis
    check           whether to test the reconstruction on held-out samples
    companion       a related `Spectrum` with the same nuclei, which is believed as far as held-out samples bear it out
    symmetry        whether a homonuclear 2D spectrum may serve as its own companion, mirrored at the diagonal
    workers         the cores to use, by default all
    memory          the budget in bytes, by default the machine's memory
    """

    method: str = DEFAULT_METHOD
    options: Mapping[str, Any] = field(default_factory=dict)
    representation: str = "echo"
    preprocessors: Sequence[str] = ()
    size: Sequence[int] | None = None
    noise: float | None = None
    phases: Policy | Sequence[Policy] = "warn"
    check: bool = True
    workers: int | None = None
    memory: int | None = None
    registry: Registry | None = None
    companion: Spectrum | None = None
    symmetry: bool = True

    def __post_init__(self) -> None:
        for name in ("noise", "workers", "memory"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        if self.workers is not None and self.workers < 1:
            raise refusal("workers", self.workers, "at least 1")
        if isinstance(self.noise, bool):
            raise refusal("noise", self.noise, "a positive number, or None for an estimate")
        for name in ("method", "representation"):
            check_type(name, getattr(self, name), str, "the name of a plugin")
        check_options(self.options)
        if not isinstance(self.preprocessors, str) or self.preprocessors:
            names = several("preprocessors", self.preprocessors, str, "a list of names, such as ['decouple']")
            if isinstance(self.preprocessors, Iterator):  # it can be read only once
                object.__setattr__(self, "preprocessors", tuple(names))
        if self.size is not None:
            checked_grid(self.size, "size")
        policies = self.phases if isinstance(self.phases, tuple | list) else [self.phases]
        if not all(isinstance(policy, str) and policy in ("warn", "correct", "keep") for policy in policies):
            raise refusal("phases", self.phases, "warn, correct or keep")
        check_switch("check", self.check)
        check_switch("symmetry", self.symmetry)
        if self.companion is not None:
            check_type("companion", self.companion, Spectrum, "a Spectrum, such as nusecho_hosts.process returns")
        if self.registry is not None:
            check_type("registry", self.registry, Registry)
        self._plugins()  # a mistyped name is refused before any data are read

    @property
    def _registry(self) -> Registry:
        return self.registry or registry()

    def _plugins(self) -> tuple[Solver, Representation, list[Preprocessor]]:
        known = self._registry
        steps = [*self.preprocessors]
        for key in self.options:
            owner = key.rpartition(".")[0]
            if owner and owner in known.names(Preprocessor) and owner not in steps:
                steps.append(owner)
        classes: list[type[Plugin]] = [
            known.find(Solver, self.method),  # type: ignore[type-abstract]
            known.find(Representation, self.representation),  # type: ignore[type-abstract]
            *(known.find(Preprocessor, name) for name in steps),  # type: ignore[type-abstract]
        ]
        made: list[Any] = configure(classes, self.options)
        return made[0], made[1], made[2:]


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    """Return the settings that the keywords of a function stand for."""
    known = [field.name for field in fields(Settings)]
    for name in keywords:
        if name not in known:
            hint = f"An option of a plugin goes into options={{{name!r}: ...}}."
            raise InputError(f"there is no keyword {name!r}. {nearest(name, known)} {hint}")
    return Settings(**keywords)


def check_options(options: Any) -> None:
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        raise refusal("options", options, "a dict by the options' names, such as {'iterations': 100}")


def configure(classes: Sequence[type[Plugin]], options: Mapping[str, Any]) -> list[Any]:
    """Make the plugins. A bare key goes to the first of them that has such an option."""
    owners: dict[str, tuple[int, str]] = {}
    for index, cls in enumerate(classes):
        for option in cls.options():
            owners.setdefault(option.name, (index, option.name))
            owners[f"{cls.name}.{option.name}"] = (index, option.name)
    values: list[dict[str, Any]] = [{} for _ in classes]
    for key, value in options.items():
        found = owners.get(key) or owners.get(key.replace("-", "_"))
        if not found:
            like = [name for name in owners if ("." in name) == ("." in key)]
            names = " or ".join(cls.name for cls in classes)
            notes = "".join(f" Note: in {cls.name}, {note}" for cls in classes for note in cls.notes())
            raise InputError(f"{key!r} is not an option of {names}. {nearest(key, like)}{notes}")
        values[found[0]][found[1]] = value
    return [cls(**keywords) for cls, keywords in zip(classes, values, strict=True)]
