"""Scores exports with the real runtimes. Each line of input is a request in JSON, and gets one line back."""

import glob
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import numpy
import pandas
import pyarrow
import pyarrow.parquet

# Not UTC, so that a query which depends on the session's zone shows it.
ZONE = "America/New_York"
POSTGRES_TYPES = {
    **{"double": "float8", "float": "real", "int64": "bigint", "int32": "integer", "bool": "boolean", "string": "text"},
    **{"date32[day]": "date", "timestamp[us]": "timestamp", "timestamp[us, tz=UTC]": "timestamptz"},
    **{"decimal128(9, 2)": "numeric", "list<element: double>": "float8[]"},
}

Rows = list[Any]
cleanup = ExitStack()


def text_of(path: str) -> str:
    return Path(path).read_bytes().decode()


def in_duckdb(sql: str, table: pyarrow.Table) -> pyarrow.Table:
    with duckdb.connect() as connection:
        return connection.execute(f"SET TimeZone = '{ZONE}'").register("data", table).sql(sql).to_arrow_table()


def by_duckdb(path: str, table: pyarrow.Table, **_: object) -> Rows:
    return [list(row.values()) for row in in_duckdb(text_of(path), table).to_pylist()]


@cache
def postgres() -> Any:  # noqa: ANN401
    """A server of its own, on a socket in its folder. It will not run as root."""
    import psycopg

    programs = Path(shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"))).parent
    folder, user = (
        cleanup.enter_context(tempfile.TemporaryDirectory(dir="/tmp")),
        "nobody" if os.geteuid() == 0 else None,
    )
    if user:
        shutil.chown(folder, user)

    def run(program: str, *arguments: str) -> None:
        subprocess.run(
            [programs / program, "-D", f"{folder}/data", *arguments],
            user=user,
            cwd=folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )

    run("initdb", "--no-sync", "--username=keelfit", "--encoding=UTF8", "--locale=C.UTF-8", "--auth=trust")
    run(
        "pg_ctl",
        "start",
        "-l",
        f"{folder}/log",
        "-o",
        f"-c listen_addresses= -k {folder} -c fsync=off -c timezone={ZONE}",
    )
    cleanup.callback(run, "pg_ctl", "stop", "-m", "immediate")
    return psycopg.connect(host=folder, user="keelfit", dbname="postgres", autocommit=True)


def by_postgres(path: str, table: pyarrow.Table, **_: object) -> Rows:
    columns = [
        '"{}" {}'.format(field.name.replace('"', '""'), POSTGRES_TYPES[str(field.type)]) for field in table.schema
    ]
    # A table does not keep its rows in order.
    postgres().execute(f"DROP TABLE IF EXISTS rows CASCADE; CREATE TABLE rows (place integer, {', '.join(columns)})")
    postgres().execute("CREATE VIEW data AS SELECT * FROM rows ORDER BY place")
    with postgres().cursor().copy("COPY rows FROM STDIN") as copy:
        for place, row in enumerate(table.to_pylist()):
            copy.write_row([place, *row.values()])
    return list(postgres().execute(text_of(path)).fetchall())


@cache
def spark() -> Any:  # noqa: ANN401
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "ui.enabled": "false",
        "ui.showConsoleProgress": "false",
        "log.level": "OFF",
        "sql.session.timeZone": ZONE,
    }
    builder = SparkSession.builder.master("local[1]").config(
        map={f"spark.{key}": value for key, value in settings.items()}
    )
    return cleanup.enter_context(builder.getOrCreate())


def by_spark(path: str, rows: str, **_: object) -> Rows:
    spark().read.parquet(rows).createOrReplaceTempView("data")
    return [list(row) for row in spark().sql(text_of(path)).collect()]


def numbers_of(column: pyarrow.ChunkedArray) -> numpy.ndarray:
    """A 32-bit float or a decimal goes by its digits, as Keelfit reads it."""
    is_digits = pyarrow.types.is_float32(column.type) or pyarrow.types.is_decimal(column.type)
    return (column.cast("string") if is_digits else column).cast("double", safe=False).to_numpy()


def by_onnx(path: str, table: pyarrow.Table, input_sql: str | None, **_: object) -> Rows:
    import onnx
    import onnxruntime

    onnx.checker.check_model(path, full_check=True)
    session, table = onnxruntime.InferenceSession(path), in_duckdb(input_sql, table) if input_sql else table
    feed = {}
    for given in session.get_inputs():
        column = table[given.name]
        is_text = given.type == "tensor(string)"
        values = column.cast("string").fill_null("").to_numpy() if is_text else numbers_of(column)
        feed[given.name] = values.reshape(-1, 1)
    prediction, *shares = session.run(None, feed)
    alone = session.run(None, {name: values[:1] for name, values in feed.items()})
    numpy.testing.assert_allclose(alone[-1], (shares[0] if shares else prediction)[:1], atol=1e-12)
    return [[label, *(shares[0][row] if shares else [])] for row, label in enumerate(prediction)]


def by_lightgbm(path: str, table: pyarrow.Table, input_sql: str | None, inputs: list[str], **_: object) -> Rows:
    """The scores, and then the contributions."""
    import lightgbm

    booster = lightgbm.Booster(model_file=path)
    assert booster.feature_name() == inputs
    if input_sql:
        rows = numpy.column_stack([numbers_of(column) for column in in_duckdb(input_sql, table).columns])
    else:
        table = table.rename_columns(["_".join(name.split(" ")) for name in table.column_names])
        first = len(inputs) - len(booster.pandas_categorical)
        rows = pandas.DataFrame({name: numbers_of(table[name]) for name in inputs[:first]})
        for name, levels in zip(inputs[first:], booster.pandas_categorical, strict=True):
            cells = [cell if cell is None or cell in levels else levels[-1] for cell in table[name].to_pylist()]
            rows[name] = pandas.Series(cells, dtype=object).astype("category")
    return list(
        zip(
            booster.predict(rows).reshape(len(rows), -1).tolist(),
            booster.predict(rows, pred_contrib=True).tolist(),
            strict=True,
        )
    )


def by_mlflow(path: str, table: pyarrow.Table, **_: object) -> Rows:
    import mlflow.pyfunc

    frame = table.to_pandas(strings_to_categorical=True).set_axis(range(len(table), 0, -1))
    scored = mlflow.pyfunc.load_model(path).predict(frame)
    assert scored.index.equals(frame.index)
    return scored.astype(object).to_numpy().tolist()


def plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if pandas.isna(value):
        return None
    return str(value) if isinstance(value, float) and numpy.isinf(value) else value


def main() -> None:
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    # Libraries print too.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for line in sys.stdin:
        request = json.loads(line)
        try:
            score = globals()[f"by_{request['runtime']}"]
            answer = {"rows": plain(score(table=pyarrow.parquet.read_table(request["rows"]), **request))}
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {str(error)[:1500]}"}
        print(json.dumps(answer, default=str), file=answers, flush=True)


if __name__ == "__main__":
    with cleanup:
        main()
