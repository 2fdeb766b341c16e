"""The `nusecho` command. A subcommand's module is imported only when it runs, so that filters start fast."""

import contextlib
import importlib
import io
import logging
import os
import sys
import traceback
from collections.abc import Iterable, Sequence
from typing import NoReturn

import click

from .console import console, print_aside, say
from .startup import tune_process

__all__ = ["main"]

# Each is the attribute `command` of the module NAME beside this one.
_COMMANDS = (
    "demo",
    "process",
    "batch",
    "watch",
    "pipe",
    "expand",
    "echo",
    "schedule",
    "inspect",
    "extend",
    "undersample",
    "simulate",
    "compare",
    "plugins",
    "topspin",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"{__name__}.{cmd_name}").command if cmd_name in _COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["--help", "-help"], "max_content_width": 110})
@click.version_option(package_name="nusecho")
def _nusecho() -> None:
    """Reconstruct non-uniformly sampled NMR spectra with the virtual echo.

    With any command, --traceback shows where in the code an error arose.
    """


def _program() -> NoReturn:
    """The installed command."""
    tune_process()
    if sys.stderr is None:  # it was closed, as by 2>&-
        sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    status = main()
    logging.shutdown()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError):
            stream.flush()
    # Taking the interpreter apart object by object would be a tenth of a short run.
    os._exit(status)


def _invoke(arguments: Sequence[str]) -> int:
    """Run a command line, among whose words a program may have put paths and numbers."""
    from nusecho import InputError

    from ..disk.locks import holding_outputs

    if isinstance(arguments, str | bytes) or not isinstance(arguments, Iterable):
        raise InputError(f"arguments is {arguments!r}; expected a list of words, such as ['plugins', 'ist'].")
    typed = [str(word) for word in arguments]
    words = [word for word in typed if word not in ("--traceback", "-traceback")]
    try:
        with holding_outputs():
            return _nusecho.main(words, "nusecho", standalone_mode=False, obj=list(words)) or 0
    except Exception:
        if words != typed:
            traceback.print_exc()
        raise


def _missing_argument_hint(error: click.ClickException) -> str:
    """Explain a missing argument that a flag with an optional value has taken for that value."""
    from .checking import paths_as_values

    if isinstance(error, click.MissingParameter) and isinstance(error.param, click.Argument) and error.ctx:
        for flag, word, _ in paths_as_values(error.ctx):
            return f" {flag} has taken {word} for its value, so put {flag} after it."
    return ""


@console
def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line. Return 0 for success, 2 for input or usage that cannot work, 1 for anything else."""
    from nusecho import InputError, PluginError

    try:
        return _invoke(sys.argv[1:] if arguments is None else arguments)
    except click.ClickException as error:
        error.show(text := io.StringIO())
        print_aside(text.getvalue().rstrip("\n") + _missing_argument_hint(error), err=True)
        return error.exit_code
    except click.Abort:
        say("interrupted.")
        return 1
    except InputError as error:
        say(f"error: {error}")
        return 2
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        say(f"error: {error.filename}: {error.strerror}.")
        return 2
    except PluginError as error:
        say(f"error: {error}" + "\n--traceback shows how it came to that." * bool(error.__cause__))
        return 1
    except (OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory.'}")
        return 1
