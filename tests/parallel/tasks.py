"""Tasks that workers can import."""

import os
import time
from pathlib import Path

from riskcop.parallel import Runner


class Counted:
    """Leaves a line in a file each time it is packed or unpacked."""

    def __init__(self, log: Path):
        self.log = log

    def __getstate__(self):
        self._note("packed")
        return self.log

    def __setstate__(self, log):
        self.log = log
        self._note("unpacked")

    def _note(self, event):
        with self.log.open("a") as file:
            print(event, file=file)


def meet(shared, folder: Path):
    """Return this process's id once another process has come too."""
    folder.mkdir(exist_ok=True)
    (folder / str(os.getpid())).touch()
    for _ in range(6000):
        if len(list(folder.iterdir())) > 1:
            return os.getpid()
        time.sleep(0.01)
    raise TimeoutError("No second process took a task.")


def process_id(shared, item):
    return os.getpid()


def pause(shared, seconds):
    time.sleep(seconds)
    return os.getpid()


def process_ids_on_two_workers():
    return set(Runner(workers=2).map(pause, None, [0.02] * 5))
