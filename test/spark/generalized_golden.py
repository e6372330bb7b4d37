"""Fits the cases of generalized-cases.ts with Spark ML, and those with no penalty with statsmodels too."""

import warnings

import numpy
from golden import Json, one_hot, options_of, write_golden
from pyspark.ml.regression import GeneralizedLinearRegression
from pyspark.sql import DataFrame
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

LINKS = {
    "identity": families.links.Identity,
    "log": families.links.Log,
    "inverse": families.links.InversePower,
    "sqrt": families.links.Sqrt,
    "logit": families.links.Logit,
    "probit": families.links.Probit,
    "cloglog": families.links.CLogLog,
}


def family_of(parameters: Json) -> families.Family:
    if parameters["family"] != "tweedie":
        return getattr(families, parameters["family"].title())(LINKS[parameters["link"]]())
    variance = parameters.get("variancePower", 0)
    power = parameters.get("linkPower", 1 - variance)
    return families.Tweedie(families.links.Power(power) if power else families.links.Log(), variance)


def by_statsmodels(case: Json, coded: DataFrame, names: list[str]) -> Json:
    rows = coded.collect()
    labels, weights, offsets = (numpy.array([row[name] for row in rows], float) for name in "ywo")
    design = numpy.array([[*row.features.toArray(), 1][: len(names)] for row in rows])
    with warnings.catch_warnings(action="ignore"):
        model = GLM(labels, design, family_of(case["parameters"]), offset=offsets, var_weights=weights)
        fit = model.fit(tol=0, rtol=1e-13, tol_criterion="params", maxiter=500)
    return {
        "coefficients": dict(zip(names, fit.params, strict=True)),
        "errors": dict(zip(names, fit.bse, strict=True)),
        "deviance": fit.deviance,
        "dispersion": fit.scale,
    }


def fit_case(case: Json, raw: DataFrame) -> Json:
    coded, names = one_hot(case, raw)
    parameters = case["parameters"]
    if parameters.get("fitIntercept", True):
        names.append("(intercept)")
    offset = {"offsetCol": "o"} if case["offset"] else {}
    model = GeneralizedLinearRegression(**options_of(case), **offset, tol=1e-11, maxIter=100).fit(coded.cache())
    summary = model.summary
    spark = {
        "coefficients": dict(zip(names, [*model.coefficients, model.intercept], strict=False)),
        **{name: getattr(summary, name) for name in ("deviance", "nullDeviance", "dispersion")},
        "aic": None if parameters["family"] == "tweedie" else summary.aic,
    }
    if not numpy.isfinite(spark["nullDeviance"]):
        spark["nullDeviance"] = None
    if "regParam" in parameters:
        return {"spark": spark}
    spark["errors"] = dict(zip(names, summary.coefficientStandardErrors, strict=True))
    spark["pValues"] = dict(zip(names, summary.pValues, strict=True))
    return {"spark": spark, "statsmodels": by_statsmodels(case, coded, names)}


if __name__ == "__main__":
    write_golden("generalized", fit_case)
