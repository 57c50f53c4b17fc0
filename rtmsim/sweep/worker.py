"""Start a Dask worker that has one thread and serves no web page: `python -m rtmsim.sweep.worker ADDRESS`."""

import os
import sys
from pathlib import Path

# An option of its own names a folder with these files, which admit it to a cluster under TLS.
KEYS_OPTION, CERTIFICATE, KEY = "--keys", "certificate.pem", "key.pem"
_THREAD_COUNTS = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Dask watches itself a hundred times a second, for a dashboard that is not there. That took a tenth of each core.
UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}


def main(arguments: list[str]) -> None:
    """Runs a worker until its scheduler closes. `arguments` are those of `dask worker`, and `--keys FOLDER`."""
    # The libraries read these when they are imported.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    import dask
    from distributed.cli.dask_worker import main as dask_worker

    dask.config.set(UNWATCHED)
    if KEYS_OPTION in arguments:
        at = arguments.index(KEYS_OPTION)
        _trust_only(Path(arguments[at + 1]))
        # A site's `contact_address` may have no scheme, or the plain one.
        arguments = [f"tls://{arguments[0].rpartition('://')[2]}", *arguments[1:at], *arguments[at + 2 :]]
    # At a memory limit Dask would pause the worker for good, since it holds no results to spill.
    fixed = "--nthreads 1 --memory-limit 0 --no-nanny --no-dashboard --worker-class rtmsim.sweep.servers.Worker"
    dask_worker([*arguments, *fixed.split()])


def _trust_only(keys: Path) -> None:
    import dask

    certificate, key = (keys / CERTIFICATE).read_text(), (keys / KEY).read_text()
    tls = {"ca-file": certificate, "worker.cert": certificate, "worker.key": key}
    dask.config.set({f"distributed.comm.tls.{name}": text for name, text in tls.items()})
    dask.config.set({"distributed.comm.require-encryption": True})


if __name__ == "__main__":
    main(sys.argv[1:])
