"""The whole of `nusecho watch`: poll the folder, look at new samples, and end when there is a reason to."""

import logging
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path

from threadpoolctl import threadpool_limits

from nusecho import InputError, Settings
from nusecho.formats import Experiment, Sampling

from ..messages import collected_warnings, listening, log, quiet
from ..opening.finding import checked_experiment
from ..pipeline.prepared import Reconstruction
from ..pipeline.recipe import Recipe
from .bruker import BrukerRecording
from .judge import Judge
from .looks import Look
from .pace import Pace
from .recording import Progress, Recording, Written
from .varian import VarianRecording

# The error for which the forecast is made if the user names none. It is the default goal of `compare` too.
_DEFAULT_GOAL = 0.1
# The self-check holds out an eighth of the samples, so the first look waits for this many.
_FEWEST_SAMPLES = 8
# Once the goal is reached, the size of the file is polled this often, so that the halt comes within a FID or so.
_QUICK_POLL_SECONDS = 0.5
# A run with fewer samples than this to go may be over before anyone can halt it.
_FEWEST_SAMPLES_LEFT = 2


class Ending(Enum):
    REACHED = "the goal is reached"
    COMPLETE = "the acquisition has come to its end"
    STALLED = "the acquisition was stopped, or has stalled"


@dataclass(kw_only=True)
class Watch:
    """What to watch, and what has been seen of it. `until` is the error at which to end, and `stall` the seconds
    without a new FID after which to give up. `tell` gets all looks of the run, with the reconstruction of the last.

    With `while_running`, the goal counts only once a further FID has shown that there is still a run to halt.
    """

    path: Path
    sampling: Sampling = field(default_factory=Sampling)
    recipe: Recipe = field(default_factory=Recipe)
    settings: Settings = field(default_factory=lambda: Settings(workers=1))
    until: float | None = None
    stall: float | None = None
    while_running: bool = False
    tell: Callable[[list[Look], Reconstruction], None]
    clock: Callable[[], float] = time.monotonic

    def __post_init__(self) -> None:
        self.pace = Pace()
        self._said: set[str] = set()
        self._start_again()

    def _start_again(self) -> None:
        self.looks: list[Look] = []
        self._judge = Judge(self.recipe, self.settings, self.until or _DEFAULT_GOAL)
        self._progress: Progress | None = None
        self._failing_since: float | None = None
        self._fids_at_goal: int | None = None

    def follow(self, every: float, sleep: Callable[[float], None] = time.sleep) -> Ending:
        """Poll every so many seconds until the end."""
        while True:
            due = self.clock() + every
            if ending := self.poll():
                return ending
            sleep(_QUICK_POLL_SECONDS if self.is_reached else max(due - self.clock(), 0.0))

    def poll(self) -> Ending | None:
        """Look at the samples if there are new ones. Return the reason to end, if there is one."""
        now, recording = self.clock(), _recording_at(self.path)
        try:
            with quiet(), collected_warnings() as warnings:
                written, planned = self._read(recording, now)
        except (InputError, OSError) as error:
            self._wait_or_raise(error, now)
            return None
        progress, self._failing_since = Progress(planned, written), None
        if self._progress and not _continues(progress, self._progress):
            log.info("the data are those of a new run, so the watch starts again.")
            self._start_again()
        self._progress, samples = progress, len(progress.recorded)
        has_stalled = self.pace.idle(now) >= (self.stall or self.pace.patience)
        ending = Ending.COMPLETE if progress.is_complete else Ending.STALLED if has_stalled else None
        is_new = samples > (self.looks[-1].samples if self.looks else 0)
        if is_new and (samples >= _FEWEST_SAMPLES or ending) and not self.is_reached:
            self._look(progress, warnings)
        elif not self.looks:
            self._say_once(f"waiting for the first {_FEWEST_SAMPLES} samples.")
        elif self.is_reached:  # it was reached at an earlier poll, so a FID that is new shows that the run goes on
            self._fids_at_goal = self._fids_at_goal or len(written)
            if len(written) > self._fids_at_goal and len(progress.planned.schedule) - samples >= _FEWEST_SAMPLES_LEFT:
                ending = Ending.REACHED
        if self.is_reached and not self.while_running:
            ending = Ending.REACHED
        if ending and self.looks:
            self._warn(self.looks[-1].warnings)
        return ending

    @property
    def is_reached(self) -> bool:
        return bool(self.until and self.looks and self.looks[-1].is_reached)

    def _read(self, recording: Recording | None, now: float) -> tuple[Written, Experiment]:
        if recording is None:
            raise InputError(f"{self.path} is empty.")
        self.pace.expected = 0.0
        with suppress(InputError, OSError):  # it is only an estimate, so parameters that lack it are no reason to fail
            self.pace.expected = max(recording.seconds_per_fid(), 0.0)
        written = recording.written()
        self.pace.note(now, len(written))
        if not len(written):
            raise InputError(f"{self.path} has no whole FID. Was the experiment started?")
        return written, checked_experiment(recording.planned(written, self.sampling), self.sampling, recording.name)

    def _wait_or_raise(self, error: InputError | OSError, now: float) -> None:
        """Wait for files that are missing, locked or half written, but no longer than for a FID."""
        self._failing_since = now if self._failing_since is None else self._failing_since
        if now - self._failing_since >= (self.stall or self.pace.patience):
            raise error
        cause = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else error
        self._say_once(f"waiting, since the data cannot be read yet: {cause}")

    def _look(self, progress: Progress, of_reading: list[str]) -> None:
        with (
            listening(self._is_first_notice),
            collected_warnings() as warnings,
            threadpool_limits(self.settings.workers),
        ):
            look, prepared = self._judge.look(progress, self.pace.seconds_per_fid)
            # The look itself tells the verdict.
            others = [text for text in dict.fromkeys(of_reading + warnings) if not text.startswith("self-check")]
            self.looks.append(replace(look, warnings=tuple(others)))
            self.tell(self.looks, prepared)
        # What a few samples suggest often goes away again, so a warning waits for the next look to repeat it.
        earlier = {_without_numbers(text) for look in self.looks[-2:-1] for text in look.warnings}
        self._warn(tuple(text for text in others if _without_numbers(text) in earlier))

    def _is_first_notice(self, message: logging.LogRecord) -> bool:
        """Let the notices of the first look pass, which say how the data are read."""
        return message.levelno < logging.WARNING and not self.looks and not message.getMessage().startswith("phases")

    def _warn(self, warnings: tuple[str, ...]) -> None:
        for text in warnings:
            self._say_once(text, logging.WARNING)

    def _say_once(self, text: str, level: int = logging.INFO) -> None:
        if _without_numbers(text) not in self._said:
            self._said.add(_without_numbers(text))
            log.log(level, text)


def _recording_at(path: Path) -> Recording | None:
    """Return the acquisition at a path, or None for an empty folder, in which one may yet appear."""
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    recording = BrukerRecording.at(path) or VarianRecording.at(path)
    if recording is None and (path.is_file() or any(path.iterdir())):
        raise InputError(
            f"{path} is no acquisition that can be watched; expected a Bruker EXPNO with its acqu, or a VnmrJ "
            "experiment or .fid folder with its procpar."
        )
    return recording


def _continues(progress: Progress, earlier: Progress) -> bool:
    """Tell whether the samples so far begin with the earlier ones."""
    count = len(earlier.recorded)
    if not count or len(progress.recorded) < count:
        return not count
    return progress.first(count).schedule == earlier.first(count).schedule


def _without_numbers(text: str) -> str:
    """Return a message without its numbers, which change from look to look."""
    return re.sub(r"-?\d+\.?\d*", "", text)
