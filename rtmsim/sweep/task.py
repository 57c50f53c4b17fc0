"""What a worker does for one member."""

import gc
import logging
from pathlib import Path
from threading import Lock

from rtmsim.errors import InputError, SolveError
from rtmsim.inputs.config_files import input_hashes, study_of
from rtmsim.sweep.cache import Cache, digest_of
from rtmsim.sweep.folder import CACHE, member_folder
from rtmsim.system.document import Document

# For a worker that was given up for lost to let go of the member's folder.
_WAIT_SECONDS = 120
# Studies share their models, so a worker that someone started with more threads still takes one at a time.
_ONE_AT_A_TIME = Lock()


def run_member(folder: Path, name: str, config: Document, inputs: str, allow_plugins: bool) -> str | None:
    """Runs a member, from its checkpoint if it has one. Returns its error, if any."""
    from rtmsim.simulation.runner import run_study

    try:
        if not (folder / CACHE).is_dir():
            raise InputError(f"{folder}: the worker does not see this folder; all must share the driver's files")
        with _ONE_AT_A_TIME:
            # The last member's series and caches are few objects but many megabytes, so Python would let them pile up.
            gc.collect()
            study = study_of(config)
            if digest_of(list(input_hashes(study).values())) != inputs:
                raise InputError(f"{study.config.scenario}: the inputs have changed since the sweep began")
            memo = Cache(folder / CACHE, study, inputs)
            run_study(
                study,
                member_folder(folder, name),
                resume=True,
                allow_plugins=allow_plugins,
                memo=memo,
                wait_seconds=_WAIT_SECONDS,
            )
    except (InputError, SolveError, OSError) as error:
        return str(error)
    except Exception as error:
        logging.getLogger("rtmsim").exception("Member %s failed", name)
        return f"{type(error).__name__}: {error}"
    return None
