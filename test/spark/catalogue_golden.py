"""Fits the cases of catalogue-cases.ts with Spark ML, under its default iterations and tolerance."""

from statistics import mean

from golden import Json, one_hot, options_of, write_golden
from pyspark.ml.classification import LinearSVC, MultilayerPerceptronClassifier
from pyspark.ml.evaluation import MulticlassClassificationEvaluator
from pyspark.ml.feature import StandardScaler
from pyspark.ml.regression import LinearRegression
from pyspark.sql import DataFrame

SEEDS = 5


def fit_case(case: Json, raw: DataFrame) -> Json:
    coded, names = one_hot(case, raw)
    rows = coded.cache()
    if case["learner"] == "multilayerPerceptron":
        return fit_perceptrons(case, rows)

    options = options_of(case)
    if case["learner"] == "linearSvc":
        return {"objective": LinearSVC(**options).fit(rows).summary().objectiveHistory[-1]}

    model = LinearRegression(**options).fit(rows)
    result: Json = {"objective": model.summary.objectiveHistory[-1]}
    # The normal equations report no objective, so the test works it out from the coefficients.
    if result["objective"] == 0:
        result = {
            "coefficients": dict(zip([*names, "(intercept)"], [*model.coefficients, model.intercept], strict=True))
        }
    if "regParam" not in case["parameters"]:
        inference = zip(model.summary.coefficientStandardErrors, model.summary.pValues, strict=True)
        result["inference"] = dict(zip([*names, "(intercept)"], inference, strict=False))
    return result


def fit_perceptrons(case: Json, rows: DataFrame) -> Json:
    """Spark leaves standardizing to its user, and does far worse without it."""
    scaler = StandardScaler(inputCol="features", outputCol="scaled", withMean=True).fit(rows.filter("NOT test"))
    training, test = (scaler.transform(rows.filter(which)).cache() for which in ("NOT test", "test"))
    layers = [len(scaler.mean), *case["parameters"]["hiddenLayers"], rows.select("y").distinct().count()]
    learner = MultilayerPerceptronClassifier(featuresCol="scaled", labelCol="y", layers=layers)
    evaluator = MulticlassClassificationEvaluator(labelCol="y", metricName="accuracy")
    scores = [evaluator.evaluate(learner.setSeed(seed).fit(training).transform(test)) for seed in range(SEEDS)]
    return {"seeds": SEEDS, "accuracy": mean(scores)}


if __name__ == "__main__":
    write_golden("catalogue", fit_case)
