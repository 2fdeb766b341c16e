"""Set up .venv where needed, and run the demo, the tests or the linters in it.

Usage: python3 dev.py demo | test [PYTEST ARGUMENTS] | test-lowest [PYTEST ARGUMENTS] | lint

test-lowest runs the tests in .venv-lowest, which has the lowest version of each dependency that pyproject.toml allows.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTEST = ["pytest", "-q", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
TASKS = {
    "demo": [["nusecho", "demo", "--overwrite"]],
    "test": [PYTEST],
    "test-lowest": [PYTEST],
    "lint": [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"]],
}


def run(programs: Path, program: str, *arguments: str) -> None:
    status = subprocess.run([str(programs / program), *arguments], cwd=ROOT, check=False).returncode
    if status:
        sys.exit(status)


def lowest_versions() -> list[str]:
    """Return what a user can install with nusecho, each pinned to its lower bound."""
    import tomllib  # an older Python lacks it, and must get as far as our message

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    # Later versions of pyparsing warn of the way in which that matplotlib calls them.
    return [*(requirement.replace(">=", "==") for requirement in requirements), "pyparsing<3.3"]


def set_up(task: str) -> Path:
    """Install what a task needs, unless that has been done since pyproject.toml last changed. Return its programs."""
    folder = ROOT / (".venv-lowest" if task == "test-lowest" else ".venv")
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    stamp = folder / f"installed-{'run' if task == 'demo' else 'dev'}-{state}"
    if not stamp.exists():
        print(f"Installing into {folder.name} ...", flush=True)
        if not (programs / "pip").exists() and not (programs / "pip.exe").exists():
            venv.create(folder, with_pip=True)
        wanted = ["."] if task == "demo" else [".[dev]", "-e", "docs/example-plugin"]
        pins = lowest_versions() if task == "test-lowest" else []
        run(programs, "python", "-m", "pip", "install", "--quiet", "-e", *wanted, *pins)
        run(programs, "python", "-m", "compileall", "-q", "core", "plugins", "hostadapters")
        stamp.touch()
    return programs


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("nusecho needs Python 3.11 or later.")
    if sys.argv[1:2] not in [[name] for name in TASKS]:
        sys.exit(__doc__)
    programs = set_up(sys.argv[1])
    for command in TASKS[sys.argv[1]]:
        run(programs, *command, *sys.argv[2:])
