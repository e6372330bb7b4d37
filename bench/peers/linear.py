"""Logistic or Poisson regression on one machine, under Spark's objective and each solver's default tolerance.

    linear.py DATA FOLDER PARAMETERS glum|lbfgs|newton-cholesky|liblinear

PARAMETERS is the JSON of a manifest's model. A table with offsets is Poisson's. Prints JSON: the seconds to fit, which
leave out coding and scaling the features, and the objective.
"""

import json
import sys
import time
from pathlib import Path

import numpy
from scipy import sparse, special
from tables import TABLES, Table, one_hot

# Seconds, each row's margin, and the coefficients on features of deviation 1.
Fit = tuple[float, numpy.ndarray, numpy.ndarray]


def standardized(values: numpy.ndarray | sparse.csr_matrix) -> numpy.ndarray | sparse.csr_matrix:
    """In place. A sparse matrix keeps its zeros, and a constant column becomes one of them."""
    rows = values.shape[0]
    if not sparse.issparse(values):
        values = numpy.require(values, requirements="W")
        values -= values.mean(axis=0)
        values /= numpy.sqrt(numpy.einsum("ij,ij->j", values, values) / (rows - 1))
        return values
    sums, squares = (numpy.bincount(values.indices, values.data**power, values.shape[1]) for power in (1, 2))
    values.data /= numpy.sqrt((squares - sums * sums / rows) / (rows - 1))[values.indices]
    return values


def fit_glum(table: Table, strength: float, l1_share: float) -> Fit:
    import tabmat
    from glum import GeneralizedLinearRegressor

    numeric = standardized(table.numeric)
    rows = len(table.labels)
    blocks = [tabmat.SparseMatrix(numeric.tocsc()) if sparse.issparse(numeric) else tabmat.DenseMatrix(numeric)]
    deviations = [numpy.ones(numeric.shape[1])]
    for levels in table.categorical:
        counts = numpy.bincount(levels)
        blocks.append(tabmat.CategoricalMatrix(levels, categories=numpy.arange(len(counts)), drop_first=True))
        deviations.append(numpy.sqrt(counts * (1 - counts / rows) / (rows - 1))[1:])
    matrix, scale = tabmat.SplitMatrix(blocks) if table.categorical else blocks[0], numpy.concatenate(deviations)
    model = GeneralizedLinearRegressor(
        family="binomial" if table.offsets is None else "poisson",
        alpha=strength,
        l1_ratio=l1_share,
        P1=scale,
        P2=scale * scale,
        # Its default would factor a Hessian of all the features.
        solver="lbfgs" if len(scale) > 10_000 else "auto",
    )
    labels = table.labels.astype(numpy.float64)
    start = time.perf_counter()
    model.fit(matrix, labels, offset=table.offsets)
    return time.perf_counter() - start, model.linear_predictor(matrix, offset=table.offsets), model.coef_ * scale


def fit_scikit_learn(table: Table, strength: float, l1_share: float, solver: str) -> Fit:
    from sklearn.linear_model import LogisticRegression

    matrix = standardized(table.numeric)
    if table.categorical:
        blocks = [sparse.csr_matrix(matrix), *(standardized(one_hot(levels)[:, 1:]) for levels in table.categorical)]
        matrix = sparse.hstack(blocks, format="csr")
    elif not sparse.issparse(matrix):
        matrix = numpy.ascontiguousarray(matrix)
    inverse = 1 / (strength * len(table.labels)) if strength > 0 else numpy.inf
    model = LogisticRegression(C=inverse, l1_ratio=l1_share, solver=solver)
    start = time.perf_counter()
    model.fit(matrix, table.labels)
    return time.perf_counter() - start, model.decision_function(matrix), model.coef_[0]


def main(data: str, folder: str, parameters: str, solver: str) -> None:
    table, given = TABLES[data](Path(folder)), json.loads(parameters)
    strength, l1_share = given["regParam"], given["elasticNetParam"]
    seconds, margins, sizes = (
        fit_glum(table, strength, l1_share) if solver == "glum" else fit_scikit_learn(table, strength, l1_share, solver)
    )
    labels = table.labels.astype(numpy.float64)
    if table.offsets is None:
        loss = numpy.mean(numpy.logaddexp(0, margins) - labels * margins)
    else:
        loss = numpy.mean(special.kl_div(labels, numpy.exp(margins)))
    penalty = l1_share * numpy.abs(sizes).sum() + (1 - l1_share) / 2 * (sizes @ sizes)
    print(json.dumps({"fit": seconds, "objective": loss + strength * penalty}))


if __name__ == "__main__":
    main(*sys.argv[1:])
