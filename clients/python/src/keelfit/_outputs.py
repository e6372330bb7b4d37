"""What can be done with a trained model, whether a coordinator holds it or this process does."""

import json
import os
import tempfile
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import pandas
import pyarrow

from ._command import run, scratch_folder
from ._errors import KeelfitError, KeelfitWarning
from ._report import Report
from ._tables import Frame, frame_like, frame_of_csv, listed, table_of

_SPLITS = ("train", "validation", "test")

Detail = Literal["margin", "explain"] | None


class Outputs(ABC):
    _title: str
    """What messages call it, such as "The job flights"."""

    @abstractmethod
    def _outputs(self, *names: str) -> dict[str, bytes]:
        """The output files of those names, or with none, all of them."""

    @abstractmethod
    def _score(self, table: pyarrow.Table, detail: Detail) -> pyarrow.Table: ...

    def _output(self, name: str) -> bytes:
        return self._outputs(name)[name]

    def summary(self) -> dict[str, Any]:
        """All of metrics.json."""
        return dict(json.loads(self._output("metrics.json")))

    def metrics(self) -> pandas.DataFrame:
        """A row for each split that has any rows."""
        summary = self.summary()
        rows = {split: {"rows": summary["rows"][split], **summary[split]} for split in _SPLITS if summary[split]}
        return pandas.DataFrame.from_dict(rows, orient="index").drop(columns="confusionMatrix", errors="ignore")

    def confusion_matrix(self, split: str | None = None) -> pandas.DataFrame:
        """A row for each true label. By default it is of the test rows, or else the validation or training rows."""
        summary = self.summary()
        found = [summary[name] for name in _SPLITS if summary[name] and split in (None, name)]
        if not found or "confusionMatrix" not in found[-1]:
            raise KeelfitError("notFound", f"{self._title} has no confusion matrix for {split or 'any split'}.")
        true, predicted = (pandas.Index(summary["labels"], name=name) for name in ("true", "predicted"))
        return pandas.DataFrame(found[-1]["confusionMatrix"], index=true, columns=predicted)

    def coefficients(self) -> pandas.DataFrame:
        """A linear model's, by feature. A multinomial model's are by class and feature."""
        frame = frame_of_csv(self._output("coefficients.csv"))
        return frame.set_index(["class", "feature"] if "class" in frame else "feature")

    def importances(self) -> pandas.DataFrame:
        """A tree model's, by feature."""
        return frame_of_csv(self._output("importances.csv")).set_index("feature")

    def trials(self) -> pandas.DataFrame:
        """A row for each candidate of a job's tuning: its parameters, and its mean score."""
        tuning = self.summary().get("tuning")
        if not tuning:
            raise KeelfitError("notFound", f"{self._title} has no trials, as its manifest has no tuning.")
        return pandas.DataFrame(
            [{**trial["parameters"], tuning["metric"]: trial["score"]} for trial in tuning["trials"]]
        )

    def roc(self) -> pandas.DataFrame:
        return frame_of_csv(self._output("roc.csv"))

    def pr(self) -> pandas.DataFrame:
        return frame_of_csv(self._output("pr.csv"))

    def report(self, height: int = 900) -> Report:
        return Report(self._output("report.html").decode(), height)

    def predict(self, frame: Frame, *, margin: bool = False) -> Frame:
        """The columns that `keelfit predict` writes for these raw rows, in a frame of the same kind and index."""
        return frame_like(frame, self._score(self._inputs_in(frame), "margin" if margin else None))

    def explain(self, frame: Frame) -> Frame:
        """Those columns, and `margin`, `baseline` and a `contribution_COLUMN` for each feature: its SHAP value."""
        return frame_like(frame, self._score(self._inputs_in(frame), "explain"))

    def export(
        self,
        path: str | os.PathLike[str],
        format: Literal["onnx", "sql", "lightgbm", "mlflow"],
        *,
        dialect: Literal["duckdb", "postgres", "spark"] | None = None,
        table: str | None = None,
        keep: Sequence[str] = (),
    ) -> dict[str, Any]:
        """As `keelfit export`. It returns the `inputs` that the export reads, and any `inputSql` that makes them."""
        given = {"format": format, "out": os.fspath(path), "dialect": dialect, "table": table}
        flags = [f"--{name}={value}" for name, value in given.items() if value is not None] + listed("--keep", keep)
        with scratch_folder() as folder:
            for name, data in self._outputs().items():
                if name in ("model.json", "metrics.json"):
                    (folder / name).write_bytes(data)
            result = run(["export", folder, *flags], folder)
        for note in result["notes"]:
            warnings.warn(note, KeelfitWarning, stacklevel=2)
        return result

    def _inputs_in(self, frame: Frame) -> pyarrow.Table:
        return table_of(frame, [column["name"] for column in json.loads(self._output("model.json"))["inputs"]])

    def _write(self, folder: str | os.PathLike[str], stale: Sequence[str] = ()) -> list[Path]:
        """Each file is whole or absent, and model.json comes last. Any `stale` file that it lacks is removed."""
        files, target = self._outputs(), Path(folder)
        if any(name != Path(name).name or name[:1] in ("", ".") for name in files):
            raise KeelfitError("failed", f"{self._title} has files named {list(files)}. Nothing was written.")
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target, prefix=".keelfit-") as staging:
            for name, data in files.items():
                Path(staging, name).write_bytes(data)
            for name in set(stale) - set(files) if (target / "model.json").exists() else ():
                (target / name).unlink(missing_ok=True)
            last_is_model = sorted(files, key=lambda name: name == "model.json")
            return [Path(staging, name).replace(target / name) for name in last_is_model]
