"""Runs the `keelfit` command, so that neither a process nor a file outlasts the call."""

import json
import os
import shlex
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._errors import KeelfitError, KeelfitWarning

_HOW_TO_INSTALL = (
    "Install Node 20.19 or later, and run `npm run build && npm link` in a checkout of Keelfit, or "
    "`npm install --global` on its tarball. Or set KEELFIT_COMMAND to the command's path."
)
_SECONDS_TO_STOP = 5


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="keelfit-") as folder:
        yield Path(folder)


def run(
    arguments: Sequence[str | Path], folder: Path, listen: Callable[[dict[str, Any]], None] = lambda _: None
) -> dict[str, Any]:
    """Returns what --json prints, and warns of what the command does.

    Args:
        folder: A `scratch_folder`. The command keeps its own scratch there, and messages leave its path out.
        listen: Takes each message of progress, and each note.
    """
    environment = {**os.environ, "KEELFIT_MESSAGES": "json", "KEELFIT_LOG_LEVEL": "silent", "TMPDIR": str(folder)}
    command = [*_find_command(), *map(str, arguments), "--json"]
    messages: list[dict[str, Any]] = []
    with tempfile.TemporaryFile(dir=folder) as result:
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=result, stderr=subprocess.PIPE, env=environment
            )
        except (OSError, ValueError) as error:
            raise KeelfitError("usage", f"Cannot run {command[0]}: {error}.") from error
        with process:
            try:
                for line in process.stderr or ():
                    message = _message_in(line.decode(errors="replace").replace(f"{folder}/", ""))
                    (listen if message["kind"] in ("progress", "note") else messages.append)(message)
                process.wait()
            finally:
                _stop(process)
        for message in messages:
            if message["kind"] == "warning":
                warnings.warn(message["message"], KeelfitWarning, stacklevel=4)
        if process.returncode != 0:
            raise _error_of(messages, process.returncode)
        result.seek(0)
        return dict(json.load(result))


def _find_command() -> list[str]:
    given = os.environ.get("KEELFIT_COMMAND", "").strip()
    words = [given] if os.path.isfile(given) else shlex.split(given) or ["keelfit"]
    found = shutil.which(words[0])
    if not found:
        problem = (
            f"KEELFIT_COMMAND is {given!r}, which cannot be run" if given else "The keelfit command is not on the PATH"
        )
        raise KeelfitError("usage", f"{problem}. {_HOW_TO_INSTALL}")
    return [found, *words[1:]]


def _message_in(line: str) -> dict[str, Any]:
    """Node and the parser of flags write plain text."""
    try:
        message = json.loads(line)
    except ValueError:
        message = None
    return message if isinstance(message, dict) and "kind" in message else {"kind": "text", "message": line.strip()}


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """The command ends its workers. They also end by themselves if it is killed."""
    process.terminate()
    try:
        process.wait(_SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def _error_of(messages: list[dict[str, Any]], status: int) -> KeelfitError:
    for message in messages:
        if message["kind"] == "error":
            return KeelfitError(message["code"], message["message"])
    said = " ".join(message["message"] for message in messages if message["kind"] == "text")[-2000:]
    if status == 127:
        return KeelfitError("usage", f"The keelfit command did not start: {said}. {_HOW_TO_INSTALL}")
    return KeelfitError("usage" if status == 2 else "failed", f"The keelfit command ended with status {status}. {said}")
