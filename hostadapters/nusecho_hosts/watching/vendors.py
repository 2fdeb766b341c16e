"""From a path to the acquisition that lies there."""

from pathlib import Path

from nusecho import InputError

from .bruker import BrukerRecording
from .recording import Recording
from .varian import VarianRecording


def recording_at(path: Path) -> Recording | None:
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
