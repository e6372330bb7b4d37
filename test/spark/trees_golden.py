"""Fits the cases of tree-cases.ts with Spark ML, and the single trees with scikit-learn too."""

from statistics import mean

import numpy
from golden import Json, options_of, write_golden
from pyspark.ml import Pipeline
from pyspark.ml.classification import DecisionTreeClassifier, RandomForestClassifier
from pyspark.ml.evaluation import BinaryClassificationEvaluator, MulticlassClassificationEvaluator, RegressionEvaluator
from pyspark.ml.feature import StringIndexer, VectorAssembler
from pyspark.ml.regression import DecisionTreeRegressor, RandomForestRegressor
from pyspark.sql import DataFrame
from sklearn import tree

SEEDS = 10
KEPT_ROWS = 600


def fit_case(case: Json, raw: DataFrame) -> Json:
    indices = [f"{name}_index" for name in case["categorical"]]
    stages = [
        *[StringIndexer(inputCol=name, outputCol=f"{name}_index") for name in case["categorical"]],
        VectorAssembler(inputCols=case["numeric"] + indices, outputCol="features"),
    ]
    rows = Pipeline(stages=stages).fit(raw).transform(raw).cache()
    return fit_tree(case, rows.filter("NOT test")) if case["learner"] == "decisionTree" else fit_forests(case, rows)


def fit_tree(case: Json, training: DataFrame) -> Json:
    parameters = case["parameters"]
    learner = DecisionTreeRegressor if case["regression"] else DecisionTreeClassifier
    model = learner(**options_of(case)).fit(training)
    rows = model.transform(training).collect()
    result: Json = {"spark": compact([row.prediction for row in rows], case)}
    # scikit-learn's least gain is weighted by the node's size, so it has no match for Spark's.
    if "minInfoGain" in parameters:
        return result

    peer = (tree.DecisionTreeRegressor if case["regression"] else tree.DecisionTreeClassifier)(
        criterion=parameters.get("impurity", "squared_error" if case["regression"] else "gini"),
        max_depth=parameters.get("maxDepth", 5),
        min_samples_leaf=parameters.get("minInstancesPerNode", 1),
        min_weight_fraction_leaf=parameters.get("minWeightFractionPerNode", 0.0),
        random_state=0,
    )
    features = numpy.array([row.features.toArray() for row in rows])
    peer.fit(features, [row.y for row in rows], sample_weight=[row.w for row in rows] if case["weighted"] else None)
    importances = dict(zip(case["numeric"], peer.feature_importances_.tolist(), strict=True))
    return {**result, "scikitLearn": compact(peer.predict(features).tolist(), case), "importances": importances}


def compact(predictions: list[float], case: Json) -> str | list[float]:
    """A digit for each training row's class, or the first rows' values."""
    if case["regression"]:
        return [round(value, 8) for value in predictions[:KEPT_ROWS]]
    return "".join(str(int(value)) for value in predictions)


def fit_forests(case: Json, rows: DataFrame) -> Json:
    if case.get("regression"):
        learner, metric, evaluator = RandomForestRegressor, "r2", RegressionEvaluator(labelCol="y", metricName="r2")
    elif rows.select("y").distinct().count() == 2:
        learner, metric = RandomForestClassifier, "areaUnderROC"
        evaluator = BinaryClassificationEvaluator(labelCol="y", numBins=0)
    else:
        learner, metric = RandomForestClassifier, "accuracy"
        evaluator = MulticlassClassificationEvaluator(labelCol="y", metricName="accuracy")
    models = (
        learner(labelCol="y", seed=seed, **case["parameters"]).fit(rows.filter("NOT test")) for seed in range(SEEDS)
    )
    scores = [evaluator.evaluate(model.transform(rows.filter("test"))) for model in models]
    return {"metric": metric, "seeds": SEEDS, "mean": mean(scores)}


if __name__ == "__main__":
    write_golden("trees", fit_case)
