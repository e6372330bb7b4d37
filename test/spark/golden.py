"""Runs a suite of cases through Spark, and writes what it finds beside this file as SUITE-golden.json.

Its callers need Java 17 and `pip install -r test/spark/requirements.txt`. Run them from the project's root.
"""

import hashlib
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyspark
from pyspark.ml import Pipeline
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
from pyspark.sql import DataFrame, SparkSession

HERE = Path(__file__).parent
Json = dict[str, Any]


def one_hot(case: Json, raw: DataFrame) -> tuple[DataFrame, list[str]]:
    """The rows with their `features`, coded as for a linear model, and each feature's name."""
    categorical: list[str] = case["categorical"]
    indices, vectors = ([f"{name}_{kind}" for name in categorical] for kind in ("index", "vector"))
    encoding = Pipeline(
        stages=[
            StringIndexer(inputCols=categorical, outputCols=indices),
            OneHotEncoder(inputCols=indices, outputCols=vectors),
            VectorAssembler(inputCols=case["numeric"] + vectors, outputCol="features"),
        ]
    ).fit(raw)
    levels = zip(categorical, encoding.stages[0].labelsArray, strict=True)
    names = case["numeric"] + [f"{column}={level}" for column, labels in levels for level in labels[:-1]]
    return encoding.transform(raw), names


def options_of(case: Json) -> Json:
    """The arguments of the case's estimator."""
    weight = {"weightCol": "w"} if case.get("weighted") else {}
    return {"labelCol": case.get("label", "y"), **case["parameters"], **weight}


def write_golden(suite: str, fit_case: Callable[[Json, DataFrame], Json]) -> None:
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    spark = (
        SparkSession.builder.master("local[2]")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.driver.memory", "4g")
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("OFF")
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["npx", "tsx", str(HERE / "write-cases.ts"), suite, folder], check=True)
        for case in json.loads(Path(folder, "cases.json").read_text()):
            path = Path(folder, f"{case['name']}.csv")
            raw = spark.read.csv(str(path), header=True, inferSchema=True)
            result = {"sha256": hashlib.sha256(path.read_bytes()).hexdigest(), **fit_case(case, raw)}
            lines.append(f"{json.dumps(case['name'])}: {json.dumps(result)}")
    body = ",\n".join(lines)
    (HERE / f"{suite}-golden.json").write_text(f'{{"spark": "{pyspark.__version__}", "cases": {{\n{body}\n}}}}\n')
