"""Fits the cases of logistic-cases.ts with Spark ML."""

from golden import Json, one_hot, options_of, write_golden
from pyspark.ml.classification import LogisticRegression
from pyspark.sql import DataFrame

MOST_COEFFICIENTS = 300


def fit_case(case: Json, raw: DataFrame) -> Json:
    coded, names = one_hot(case, raw)
    rows = coded.select("features", "y", "w").cache()
    options = options_of(case)
    default = LogisticRegression(**options).fit(rows)
    tight = LogisticRegression(**options, maxIter=5000, tol=1e-15).fit(rows)
    rows.unpersist()

    matrix = tight.coefficientMatrix.toArray()
    kept = [i for i in range(len(names)) if i < 20 or i % (1 + len(names) // MOST_COEFFICIENTS) == 0]
    return {
        "features": len(names),
        "defaultObjective": default.summary.objectiveHistory[-1],
        "objective": tight.summary.objectiveHistory[-1],
        "coefficients": {
            "(intercept)": [float(f"{value:.10g}") for value in tight.interceptVector.toArray()],
            **{names[i]: [float(f"{value:.10g}") for value in matrix[:, i]] for i in kept},
        },
    }


if __name__ == "__main__":
    write_golden("logistic", fit_case)
