"""`nusecho undersample`: make a NUS data set from a full one."""

from typing import Any

import click

from nusecho.formats import Sampling

from ..disk.gate import check_folder, check_free
from ..formats.nmrpipe.series import file_names
from ..messages import log
from ..opening.finding import open_experiment
from ..trials.undersample import check_full, subset_header, write_bruker_subset, write_pipe_subset
from . import common_flags, schedule_flags


@click.command()
@click.argument("data", type=common_flags.PATH)
@click.option(
    "-o", "--out", type=common_flags.PATH, required=True, help="A Bruker folder, or an NMRPipe file (.fid, .ft1)."
)
@schedule_flags.flags
@common_flags.overwrite
def command(**given: Any) -> None:
    """Keep only the scheduled increments of the fully sampled DATA.

    An NMRPipe file has zeros in the gaps, and gets its schedule beside it as OUT.nuslist.
    """
    with open_experiment(given["data"], Sampling()) as experiment:
        check_full(experiment)
        out, schedule = given["out"], schedule_flags.chosen(given, experiment.schedule.grid)
        inputs = [*experiment.files, *schedule_flags.inputs(given)]
        if out.suffix:
            listed = out.with_name(f"{out.name}.nuslist")
            check_free([*file_names(out, subset_header(experiment, schedule)), listed], given["overwrite"], inputs)
            write_pipe_subset(out, listed, experiment, schedule)
            if any(stored.size or stored.phased for stored in experiment.stored):
                log.warning(f"{out} does not keep the stored processing, such as the windows, sizes and phases.")
        else:
            check_folder(out, given["overwrite"], inputs)
            write_bruker_subset(out, experiment, schedule)
