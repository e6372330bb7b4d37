import codecs
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas

from ._connection import Connection, open_channel
from ._errors import KeelfitError, KeelfitWarning
from ._job import Job
from ._manifest import json_of
from ._status import Status, status_of
from .v1 import jobs_pb2


class Client:
    """A client of `keelfit coordinator`. Its calls wait out a restart of the coordinator.

    Args:
        server: HOST:PORT. By default KEELFIT_SERVER.
        token: By default KEELFIT_TOKEN.
        tls: By default TLS is used beyond loopback, or if there is a `tls_ca`.
        tls_ca: A PEM file of certificates to trust. By default KEELFIT_TLS_CA.
        tls_server_name: The name to expect in the certificate. By default KEELFIT_TLS_SERVER_NAME.
        connect_seconds: How long to keep trying a coordinator that has never answered.
        reconnect_seconds: How long to keep trying one that has, and may be restarting.
    """

    def __init__(
        self,
        server: str | None = None,
        token: str | None = None,
        *,
        tls: bool | None = None,
        tls_ca: str | os.PathLike[str] | None = None,
        tls_server_name: str | None = None,
        connect_seconds: float = 5,
        reconnect_seconds: float = 300,
    ) -> None:
        server = server or os.environ.get("KEELFIT_SERVER")
        token = (token or os.environ.get("KEELFIT_TOKEN", "")).strip()
        if not server:
            raise KeelfitError("usage", "No coordinator is named. Give server='HOST:PORT', or set KEELFIT_SERVER.")
        if not re.fullmatch("[!-~]+", token):
            problem = "The token holds a space or a character that is not ASCII" if token else "There is no token"
            raise KeelfitError("unauthenticated", f"{problem}. Give the coordinator's, or set KEELFIT_TOKEN to it.")
        trusted = tls_ca or os.environ.get("KEELFIT_TLS_CA")
        channel = open_channel(server, tls, trusted, tls_server_name or os.environ.get("KEELFIT_TLS_SERVER_NAME"))
        self._connection = Connection(server, channel, token, (connect_seconds, reconnect_seconds))

    def submit(self, manifest: Mapping[str, Any] | str | os.PathLike[str], *, replace: bool = False) -> Job:
        """Sends a TrainingJob: a dict, or the path of a YAML or JSON file. Sending it again changes nothing.

        The paths in it start from the coordinator's data root. `replace` first deletes any job of that name.
        """
        text = json_of(manifest) if isinstance(manifest, Mapping) else _read(Path(manifest))
        request = jobs_pb2.SubmitJobRequest(manifest=text, replace=replace)
        response = self._connection.call(self._connection.stub.SubmitJob, request)
        if replace and not response.created:
            raise KeelfitError("conflict", "The job was not replaced: the coordinator is too old for that. Delete it.")
        if response.data_changed:
            problem = f"The data of {response.job.name} has changed since it was trained, and this is the old model"
            warnings.warn(f"{problem}. Pass replace=True to train it again.", KeelfitWarning, stacklevel=2)
        return Job(self._connection, response.job.name)

    def job(self, name: str) -> Job:
        """A job that was submitted before."""
        job = Job(self._connection, name)
        job.status()
        return job

    def jobs(self) -> pandas.DataFrame:
        """The status of every job by name, oldest first."""
        rows, request = [], jobs_pb2.ListJobsRequest()
        while True:
            page = self._connection.call(self._connection.stub.ListJobs, request)
            rows += [asdict(status_of(job)) for job in page.jobs]
            request.page_token = page.next_page_token
            if not request.page_token:
                return pandas.DataFrame(rows, columns=[field.name for field in fields(Status)]).set_index("name")

    def close(self) -> None:
        self._connection.channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _read(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        problem = f"Cannot read the manifest {str(path)[:200]!r}: {error.strerror}"
        raise KeelfitError("usage", f"{problem}. Give a dict, or the path of a file.") from error
    except UnicodeDecodeError as error:
        raise KeelfitError("manifest", f"{path} is not UTF-8 at byte {error.start}. Save it as UTF-8.") from None
