"""`jaxfasc run`."""

import contextlib
import dataclasses
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import click

from jaxfasc.cli.cluster import cluster_at
from jaxfasc.cli.compile_cache import cache_compiled_programs
from jaxfasc.cli.device import device_option, keep_to_the_cpu
from jaxfasc.cli.options import output_options, setting, switch, system_options
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.cli.result_files import CONFIG, report_result, write_result
from jaxfasc.cli.shell import note
from jaxfasc.io.config import layered, read_config

if TYPE_CHECKING:
    import xarray

    from jaxfasc.ensemble.job import Batch, Job
    from jaxfasc.io.checkpoint import Checkpoint

_EXAMPLES = """\b
Examples:
  jaxfasc run
  jaxfasc run --types 2 --eh -4 --eo -0.1 --out sorting
  jaxfasc run --width 200 --height 1000 --duration 500T --out long --resume
  jaxfasc run --width 1mm --height 0.5mm --boundary channel \\
      --birth-rate 1/h --lifetime inf --duration 3d
  jaxfasc run sorting/config.toml --seed 1
"""


@click.command(epilog=_EXAMPLES)
@click.argument("config", metavar="[CONFIG.toml]", required=False)
@system_options
@setting("every", "TIME", "Time between recordings.", "1T, or to suit the duration")
@setting("levels", "LIST", "Rows to record, or as in 200um or 0.5heights.", "10,100,... to the top")
@setting("realizations", "N|A:B", "How many, or numbers A to B-1.", "100")
@setting(
    "record",
    "LIST",
    "Also record any of size_distribution, separations, composition, occupancy, "
    "detachments_by_size, runs, paths.",
)
@setting("out", "DIR", "Folder for the results.", "results, results-2, ...")
@switch("--resume", "Continue or extend the run in --out, or start it if there is none.")
@setting("scheduler", "ADDRESS", "Compute on the Dask cluster at this address.")
@device_option
@output_options
def run(config: str | None, **flags: Any) -> None:
    """Simulate an ensemble, and write its data and pictures.

    With no settings this is the paper's system. The keys of CONFIG.toml are the names of the
    flags, and a flag overrides the file.
    """
    values = layered(read_config(config) if config else {}, flags)
    if values.get("resume") and values.get("overwrite"):
        raise ValueError("resume keeps an earlier run and overwrite discards it: give only one")
    if values.get("scheduler"):
        keep_to_the_cpu()  # a worker may need this machine's GPU
    from jaxfasc.cli import resumption
    from jaxfasc.io.checkpoint import Checkpoint
    from jaxfasc.io.settings import as_toml, full_settings, job_from

    with OutputFolder("run", values, default="results") as folder:
        stored = resumption.stored_settings(folder) if values.get("resume") else None
        if values.get("resume") and not (stored or config) and (folder.path / CONFIG).exists():
            values = layered(read_config(folder.path / CONFIG), values)
        experiment, job = resumption.continued(stored, values) if stored else job_from(values)
        settings = full_settings(experiment, job)
        config = resumption.reserve_run(folder, config, settings, resumed=bool(stored))
        for remark in experiment.notes:
            note(f"Note: {remark}")

        with contextlib.ExitStack() as once_begun:
            with cluster_at(values.get("scheduler")) as executor:
                cache_compiled_programs()
                checkpoint = Checkpoint(folder.path)
                if not stored:
                    checkpoint.clear()
                begun = checkpoint.open(job, as_toml(settings))
                folder.remember_overwrite()
                # Until the settings are stored, --resume would start another run.
                once_begun.enter_context(resumption.advising_to_resume(folder))
                if stored:
                    kept = sum(len(batch.indices) * batch.time for batch in begun)
                    share = kept / (job.size * job.duration)
                    note(f"Resuming {folder.path}: {share:.1%} is already done.")
                result = _simulate(job, begun, checkpoint, executor)
            del begun
            result.attrs |= dataclasses.asdict(experiment.units) | {"units": settings["units"]}
            write_result(folder, result, settings, config)
    report_result(folder, result, settings)


def _simulate(
    job: "Job", begun: "list[Batch]", checkpoint: "Checkpoint", executor: Executor | None
) -> "xarray.Dataset":
    from jaxfasc.ensemble.dataset import to_dataset
    from jaxfasc.ensemble.run import complete

    try:
        batches = complete(
            job, begun=begun, on_progress=checkpoint.update, executor=executor, bar={"delay": 0}
        )
    finally:
        checkpoint.save()
    return to_dataset(job, batches)
