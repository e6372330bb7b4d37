"""LightGBM's SHAP values for a model that Keelfit exported into FOLDER.

contributions.py sample FOLDER FILES ROWS    writes the first rows of the files as rows.parquet
contributions.py explain FOLDER              prints JSON: the seconds, and the largest difference from ours.arrow
"""

import json
import sys
import time
from pathlib import Path

import duckdb
import lightgbm
import numpy
import polars


def sample(folder: Path, files: str, rows: str) -> None:
    polars.scan_parquet(files).head(int(rows)).collect().write_parquet(folder / "rows.parquet")


def explain(folder: Path) -> None:
    exported, rows = json.loads((folder / "export.json").read_text()), polars.read_parquet(folder / "rows.parquet")
    sql = exported["inputSql"]
    matrix = (duckdb.register("data", rows).sql(sql).pl() if sql else rows.select(exported["inputs"])).to_numpy(
        order="c"
    )
    booster = lightgbm.Booster(model_file=folder / "model.txt")
    start = time.perf_counter()
    theirs = booster.predict(matrix, pred_contrib=True, num_threads=2)
    seconds = time.perf_counter() - start
    ours = polars.read_ipc(folder / "ours.arrow").select("^contribution_.*$", "baseline").to_numpy()
    print(json.dumps({"seconds": seconds, "difference": numpy.abs(ours - theirs).max()}))


if __name__ == "__main__":
    {"sample": sample, "explain": explain}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
