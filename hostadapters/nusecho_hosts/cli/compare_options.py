"""Sharing out the values of `compare --set` among the solvers, representations and generators that it compares."""

from collections.abc import Mapping, Sequence

from nusecho import Generator, InputError, Plugin, Preprocessor, Representation, Settings, Solver, registry

from ..messages import log
from ..trials.compare import BASELINE, BASELINE_OPTIONS


def share_out(
    options: Mapping[str, str],
    methods: Sequence[str],
    representations: Sequence[str],
    generators: Sequence[str],
    workers: int | None,
) -> tuple[list[Settings], dict[str, dict[str, str]]]:
    """Return the settings of each method with each representation, and the options of each generator.

    NAME.KEY goes to that plugin alone. A bare KEY goes to every reconstruction; or, if it is an option of none of
    them, to every generator that has it.
    """
    is_free = BASELINE not in registry().names(Representation)
    baselines = [is_free and name.lower() == BASELINE for name in representations]
    representations = ["plain" if is_one else name for name, is_one in zip(representations, baselines, strict=True)]
    solvers, models, samplers = (
        [registry().find(kind, name) for name in names]
        for kind, names in ((Solver, methods), (Representation, representations), (Generator, generators))
    )
    owners = {key.rpartition(".")[0] for key in options}
    steps = [registry().find(Preprocessor, name) for name in registry().names(Preprocessor) if name in owners]  # type: ignore[type-abstract]
    for_generators: dict[str, dict[str, str]] = {name: {} for name in generators}
    for_methods = {}
    for key, value in options.items():
        owner = key.rpartition(".")[0]
        takers = [name for name, plugin in zip(generators, samplers, strict=True) if _takes(plugin, key)]
        if takers and not any(_takes(plugin, key) for plugin in (*solvers, *models, *steps)):
            for name in takers:
                for_generators[name][key] = value
        elif owner in registry().names(Generator):
            if owner not in [plugin.name for plugin in samplers]:
                raise InputError(f"--set {key}: {owner} is not among the generators. Give --generator {owner}.")
            for_generators.setdefault(owner, {})[key] = value  # it is refused there, with the keys that are known
        else:
            for_methods[key] = value
            if takers:
                log.info(f"--set {key} goes to the reconstruction. For the generator, write {takers[0]}.{key}.")
    compared = {plugin.name for plugin in (*solvers, *models)}
    settings = [
        Settings(
            method=solver.name,
            representation=model.name,
            options={
                key: value
                for key, value in for_methods.items()
                if key.rpartition(".")[0] not in compared - {solver.name, model.name}
            }
            | ({f"{solver.name}.{key}": value for key, value in BASELINE_OPTIONS.items()} if is_baseline else {}),
            workers=workers,
        )
        for solver in solvers
        for model, is_baseline in zip(models, baselines, strict=True)
    ]
    return settings, for_generators


def _takes(plugin: type[Plugin], key: str) -> bool:
    owner, _, name = key.rpartition(".")
    return owner in ("", plugin.name) and name.replace("-", "_") in [option.name for option in plugin.options()]
