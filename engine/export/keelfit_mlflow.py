"""MLflow's loader for a Keelfit model, which is a DuckDB query of the table `data`."""

from pathlib import Path

import duckdb
import pandas
import pyarrow


class Model:
    def __init__(self, query: str) -> None:
        self.query = query

    def predict(self, model_input: pandas.DataFrame, params: object = None) -> pandas.DataFrame:
        """The columns of `keelfit predict`, on the frame's index."""
        # A connection of its own, as a server may call from many threads.
        with duckdb.connect(config={"enable_external_access": False}) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            connection.register("data", pyarrow.Table.from_pandas(model_input, preserve_index=False))
            return connection.execute(self.query).df().set_axis(model_input.index)


def _load_pyfunc(path: str) -> Model:
    return Model(Path(path).read_bytes().decode())
