"""Running one of the two versions of riskcop, each in its own environment."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

RELEASE_COMMIT = "3f7a9c2"
ROOT = Path(__file__).parents[2]
_ENVIRONMENT = ROOT / ".venv-release"
_CALLS = Path(__file__).with_name("calls.py")


@dataclass(frozen=True)
class Installation:
    """A Python that imports riskcop: from ``source`` if that is given, or else as it is installed there."""

    python: str
    source: Path | None = None

    def strategy(self, name: str) -> Path:
        """Return this version's own bundled strategy file."""
        return Path(self.call("bundled_strategy", name))

    def call(self, function: str, *arguments: object):
        """Return the result of a function of ``calls``, run in a new process."""
        command = [self.python, "-P", _CALLS, function, *map(str, arguments)]
        done = subprocess.run(command, env=self.environment(), stdout=subprocess.PIPE, text=True, check=True)
        return json.loads(done.stdout)

    def seconds(self, *arguments: object, limit: float | None = None) -> float:
        """Time a whole `riskcop` command. One that reaches ``limit`` is stopped there."""
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as messages:
            command = [self.python, "-m", "riskcop", *map(str, arguments), "--quiet", "--out", "out"]
            started = time.perf_counter()
            process = psutil.Popen(
                command, cwd=folder, env=self.environment(), stdout=messages, stderr=messages
            )
            try:
                process.communicate(timeout=limit)
            except subprocess.TimeoutExpired:
                return limit
            finally:
                seconds = time.perf_counter() - started
                _stop(process)
            if process.returncode:
                messages.seek(0)
                raise RuntimeError(
                    f"`{' '.join(command)}` ended with {process.returncode}:\n{messages.read()}"
                )
        return seconds

    def environment(self) -> dict[str, str]:
        """Return the variables under which a process imports this version."""
        inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        return inherited if self.source is None else inherited | {"PYTHONPATH": str(self.source)}


def _stop(process: psutil.Popen) -> None:
    if process.poll() is None:
        for each in [*process.children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.communicate()


def this_checkout() -> Installation:
    return Installation(sys.executable, ROOT)


def installed_release() -> Installation:
    """Return the release, which is installed from this repository's history on first use."""
    python, marker = _ENVIRONMENT / "bin" / "python", _ENVIRONMENT / RELEASE_COMMIT
    if not marker.exists():
        print(f"Installing commit {RELEASE_COMMIT} in {_ENVIRONMENT.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", _ENVIRONMENT], check=True)
        archive = _ENVIRONMENT / "riskcop.tar.gz"
        export = ["git", "archive", "--prefix=riskcop/", "--output", archive, RELEASE_COMMIT]
        subprocess.run(export, cwd=ROOT, check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", archive], check=True)
        marker.touch()
    return Installation(str(python))
