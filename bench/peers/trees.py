"""LightGBM's and XGBoost's forests and boosting, on two threads, with a manifest's trees, leaves and bins.

    trees.py DATA FOLDER PARAMETERS lightgbm|xgboost categorical|one-hot

PARAMETERS is the JSON of the manifest's model. Prints JSON: the seconds to bin the features and fit, and on the 15%
of the rows that Keelfit holds out, the area under ROC or beyond two classes the accuracy.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy
from scipy import sparse
from sklearn.metrics import roc_auc_score
from tables import TABLES, one_hot

Matrix = numpy.ndarray | sparse.csr_matrix
Score = Callable[[Matrix], numpy.ndarray]

# The share of distinct rows in a bootstrap sample.
BAG = 1 - 1 / math.e


def square_root_share(rows: Matrix) -> float:
    return math.ceil(math.sqrt(rows.shape[1])) / rows.shape[1]


def fit_lightgbm(rows: Matrix, labels: numpy.ndarray, categorical: list[int], given: dict[str, int]) -> Score:
    import lightgbm

    classes = int(labels.max()) + 1
    forest = {
        "boosting": "rf",
        "bagging_fraction": BAG,
        "bagging_freq": 1,
        "feature_fraction_bynode": square_root_share(rows),
    }
    parameters = {
        **(forest if "numTrees" in given else {"learning_rate": given["stepSize"], "lambda_l2": given["regLambda"]}),
        **({"objective": "binary"} if classes == 2 else {"objective": "multiclass", "num_class": classes}),
        "max_depth": given.get("maxDepth", -1),
        "num_leaves": given.get("maxLeaves") or 2 ** given["maxDepth"],
        "max_bin": given["maxBins"],
        "num_threads": 2,
        "verbosity": -1,
    }
    data = lightgbm.Dataset(rows, labels, categorical_feature=categorical, params=parameters)
    return lightgbm.train(parameters, data, given.get("numTrees") or given["maxIter"]).predict


def fit_xgboost(rows: Matrix, labels: numpy.ndarray, categorical: list[int], given: dict[str, int]) -> Score:
    import xgboost

    classes = int(labels.max()) + 1
    forest = {
        "learning_rate": 1,
        "num_parallel_tree": given.get("numTrees"),
        "subsample": BAG,
        "colsample_bynode": square_root_share(rows),
    }
    parameters = {
        **(forest if "numTrees" in given else {"learning_rate": given["stepSize"], "lambda": given["regLambda"]}),
        **({"objective": "binary:logistic"} if classes == 2 else {"objective": "multi:softprob", "num_class": classes}),
        **({"grow_policy": "lossguide", "max_leaves": given["maxLeaves"]} if "maxLeaves" in given else {}),
        "max_depth": given.get("maxDepth", 0),
        "max_bin": given["maxBins"],
        "nthread": 2,
    }
    types = ["c" if column in categorical else "q" for column in range(rows.shape[1])]
    data = xgboost.QuantileDMatrix(rows, labels, max_bin=given["maxBins"], feature_types=types, enable_categorical=True)
    return xgboost.train(parameters, data, given.get("maxIter", 1)).inplace_predict


def mix(bits: numpy.ndarray) -> numpy.ndarray:
    bits = (bits ^ (bits >> 16)) * numpy.uint32(0x7FEB352D)
    bits = (bits ^ (bits >> 15)) * numpy.uint32(0x846CA68B)
    return bits ^ (bits >> 16)


def training_rows(count: int) -> numpy.ndarray:
    """As engine/random.ts draws them under a seed of 1. On other test rows, chance alone moves an area by 0.002."""
    inner = mix(numpy.array([1 ^ 0x9E3779B9], numpy.uint32))
    outer = mix(inner + numpy.uint32(0x632BE5AB))
    return mix(mix(numpy.arange(count, dtype=numpy.uint32) ^ inner) + outer) / 2**32 < 0.85


def main(data: str, folder: str, parameters: str, library: str, coding: str) -> None:
    table = TABLES[data](Path(folder))
    if data == "flights":
        # The square of the distance is for linear models.
        table.numeric = table.numeric[:, :1]
    if coding == "one-hot":
        blocks = [sparse.csr_matrix(table.numeric), *map(one_hot, table.categorical)]
        rows, categorical = sparse.hstack(blocks, format="csr", dtype=numpy.float32), []
    else:
        rows = numpy.column_stack([table.numeric, *table.categorical]).astype(numpy.float32, order="C")
        categorical = list(range(table.numeric.shape[1], rows.shape[1]))
    training = training_rows(len(table.labels))
    fit = {"lightgbm": fit_lightgbm, "xgboost": fit_xgboost}[library]
    given = (rows[training], table.labels[training], categorical, json.loads(parameters))
    start = time.perf_counter()
    score = fit(*given)
    seconds = time.perf_counter() - start
    labels, scores = table.labels[~training], score(rows[~training])
    quality = roc_auc_score(labels, scores) if scores.ndim == 1 else (scores.argmax(axis=1) == labels).mean()
    print(json.dumps({"fit": seconds, "area": quality}))


if __name__ == "__main__":
    main(*sys.argv[1:])
