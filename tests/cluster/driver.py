"""The command line with plain pages, and with a mishap halfway through writing one event's result.

MISHAP is "die", "die once" or "pause", EVENT names the event, and the file FLAG appears when it happens. A
pause lasts until that file is removed. Local workers import this module too, so it holds for them as well.
"""

import inspect
import os
import signal
import time
from functools import wraps
from pathlib import Path

from propdata._api import campaigns
from propdata._cli import main
from propdata._workflow import encoding
from propdata._workflow.writer import GENERATOR

_write = inspect.unwrap(encoding.store)  # dask loads a preloaded module twice.


@wraps(_write)
def _write_with_mishap(data, path, **options):
    mishap, flag = os.environ["MISHAP"], Path(os.environ["FLAG"])
    if data.attrs.get("event") == os.environ["EVENT"] and (mishap == "die" or not flag.exists()):
        Path(path).write_bytes(b"\x89HDF half a file")
        flag.touch()
        if mishap != "pause":
            os.kill(os.getpid(), signal.SIGKILL)
        while flag.exists():
            time.sleep(0.05)
    return _write(data, path, **options)


if "MISHAP" in os.environ:
    encoding.store = _write_with_mishap

if __name__ == "__main__":
    # As on a terminal. A test run that a script started in the background would pass on "ignore".
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if limit := os.environ.get("LARGEST_FILE"):
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit), int(limit)))
    campaigns.event_page = lambda result: GENERATOR
    main()
