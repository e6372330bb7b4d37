import os
import warnings
from pathlib import Path

import pyarrow

from ._connection import Connection
from ._errors import KeelfitError, KeelfitWarning
from ._outputs import Detail, Outputs
from ._progress import advance, open_bar, percent_of, words_for
from ._status import Status, status_of
from ._tables import arrow_batches
from .v1 import jobs_pb2

# A call must be scored within a minute.
_BATCH_ROWS = 200_000
_EXPLAINED_ROWS = 5_000


class Job(Outputs):
    """A job on a coordinator. It holds nothing but the name: each method asks the coordinator."""

    def __init__(self, connection: Connection, name: str) -> None:
        self.name = name
        self._title = f"The job {name}"
        self._call, self._stream, self._stub = connection.call, connection.stream, connection.stub

    def __repr__(self) -> str:
        return f"Job({self.name!r})"

    def status(self) -> Status:
        return status_of(self._call(self._stub.GetJob, jobs_pb2.GetJobRequest(name=self.name)).job)

    def wait(self, *, progress: bool = True, timeout: float | None = None) -> "Job":
        """Returns when the job succeeds, or raises the cause of its end. Interrupting it leaves the job running."""
        job, request = jobs_pb2.Job(), jobs_pb2.WatchJobRequest(name=self.name)
        with open_bar(progress) as bar:
            for response in self._stream(self._stub.WatchJob, lambda: request, timeout):
                job = response.job
                for entry in response.log:
                    request.after_sequence = entry.sequence
                    if entry.level == "warning":
                        warnings.warn(entry.message, KeelfitWarning, stacklevel=2)
                words, percent = _state_of(job)
                advance(bar, f"{self.name}: {words}", percent)
        if job.phase == jobs_pb2.PHASE_SUCCEEDED:
            return self
        raise KeelfitError(job.failure.code or "failed", job.failure.message or f"The job {self.name} was cancelled.")

    def download(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Writes the output files, each whole or not at all, and model.json last."""
        return self._write(folder)

    def resize(self, max_cores: int) -> Status:
        request = jobs_pb2.ResizeJobRequest(name=self.name, max_cores=max(0, max_cores))
        return status_of(self._call(self._stub.ResizeJob, request).job)

    def suspend(self) -> Status:
        return status_of(self._call(self._stub.SuspendJob, jobs_pb2.SuspendJobRequest(name=self.name)).job)

    def resume(self) -> Status:
        return status_of(self._call(self._stub.ResumeJob, jobs_pb2.ResumeJobRequest(name=self.name)).job)

    def cancel(self) -> Status:
        return status_of(self._call(self._stub.CancelJob, jobs_pb2.CancelJobRequest(name=self.name)).job)

    def delete(self) -> None:
        """Ends the job, and removes its record and its outputs."""
        self._call(self._stub.DeleteJob, jobs_pb2.DeleteJobRequest(name=self.name))

    def _score(self, table: pyarrow.Table, detail: Detail) -> pyarrow.Table:
        scored = []
        for batch in arrow_batches(table, _EXPLAINED_ROWS if detail == "explain" else _BATCH_ROWS):
            request = jobs_pb2.PredictRequest(
                name=self.name, arrow=batch, margin=detail == "margin", explain=detail == "explain"
            )
            response = self._call(self._stub.Predict, request)
            if detail and not response.has_margins:
                raise KeelfitError("conflict", "The coordinator is too old to give margins. Upgrade it.")
            for message in response.warnings:
                warnings.warn(message, KeelfitWarning, stacklevel=3)
            scored.append(pyarrow.ipc.open_stream(response.arrow).read_all())
        return pyarrow.concat_tables(scored)

    def _outputs(self, *names: str) -> dict[str, bytes]:
        chunks: dict[str, list[bytes]] = {}

        def start_over() -> jobs_pb2.DownloadOutputsRequest:
            chunks.clear()
            return jobs_pb2.DownloadOutputsRequest(name=self.name, files=names)

        for response in self._stream(self._stub.DownloadOutputs, start_over):
            chunks.setdefault(response.file, []).append(response.data)
        return {name: b"".join(parts) for name, parts in chunks.items()}


def _state_of(job: jobs_pb2.Job) -> tuple[str, float]:
    """In words, and as a percentage."""
    progress = {field.name: value for field, value in job.progress.ListFields()}
    percent = 100 if job.phase == jobs_pb2.PHASE_SUCCEEDED else percent_of(progress)
    if job.phase == jobs_pb2.PHASE_RUNNING and job.progress.stage:
        return words_for(progress), percent
    return f"{status_of(job).phase}{f'. {job.message}' if job.message and not job.failure.code else ''}", percent
