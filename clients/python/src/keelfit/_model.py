import json
import os
from collections.abc import Mapping
from pathlib import Path

import pyarrow

from ._command import run, scratch_folder
from ._errors import KeelfitError
from ._outputs import Detail, Outputs
from ._tables import write_file

# Left over from another model, these would describe the wrong one.
_RESULTS = ("metrics.json", "report.html", "coefficients.csv", "importances.csv", "pr.csv", "roc.csv")
_FILES = ("model.json", *_RESULTS, "job.yaml", "best.yaml")


class Model(Outputs):
    """What `fit` and `load_model` give. It holds its files in memory, so it can be pickled, and needs no closing."""

    _title = "The model"

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self._files = dict(files)

    def __repr__(self) -> str:
        stored = json.loads(self._files["model.json"])
        return f"<keelfit.Model: {stored['fitted']['learner']} of {stored['label']['column']!r}>"

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Writes the files that `keelfit train` does, which every command and `load_model` take."""
        return self._write(folder, stale=_RESULTS)

    def _outputs(self, *names: str) -> dict[str, bytes]:
        for name in names:
            if name not in self._files:
                raise KeelfitError("notFound", f"The model has no {name}. It has {', '.join(self._files)}.")
        return self._files

    def _score(self, table: pyarrow.Table, detail: Detail) -> pyarrow.Table:
        with scratch_folder() as folder:
            model, rows, out = folder / "model.json", write_file(table, folder / "frame"), folder / "scored.arrow"
            model.write_bytes(self._files["model.json"])
            run(["predict", model, rows, f"--out={out}", *([f"--{detail}"] if detail else [])], folder)
            return pyarrow.ipc.open_file(pyarrow.BufferReader(out.read_bytes())).read_all()


def files_in(folder: Path) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in _FILES if (folder / name).is_file()}


def load_model(path: str | os.PathLike[str]) -> Model:
    """Opens a model.json, or the folder that holds one. The files beside it give the metrics and the report."""
    given = Path(path)
    file = given / "model.json" if given.is_dir() else given
    try:
        files = files_in(file.parent) if file.name == "model.json" else {}
        files["model.json"] = file.read_bytes()
        stored = json.loads(files["model.json"])
    except (OSError, ValueError) as error:
        problem = error.strerror if isinstance(error, OSError) else "it is not complete JSON"
        raise KeelfitError(
            "model", f"Cannot read the model {file}: {problem}. Give a folder that Keelfit wrote."
        ) from None
    if not isinstance(stored, dict) or not stored.keys() >= {"formatVersion", "inputs", "label", "fitted"}:
        raise KeelfitError("model", f"{file} is not a Keelfit model. Give the model.json of a job.")
    return Model(files)
