import numpy
import pandas
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import keelfit

# docs/python.md lists these too.
EXCUSED = {
    "check_sample_weight_equivalence_on_dense_data": "Deviations and bins count rows too.",
}


@parametrize_with_checks(
    [keelfit.Classifier("logisticRegression"), keelfit.Regressor("gradientBoostedTrees")],
    expected_failed_checks=lambda _: EXCUSED,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_they_give_scikit_learns_answers_in_a_pipeline_under_cross_validation(people):
    X = people[["x", "007", "=z"]].to_numpy()
    pairs = [
        (
            keelfit.Classifier({"logisticRegression": {"tol": 1e-12}}),
            LogisticRegression(C=numpy.inf, tol=1e-10),
            "neg_log_loss",
        ),
        (keelfit.Regressor("linearRegression"), LinearRegression(), "r2"),
    ]
    for *estimators, scoring in pairs:
        ours, theirs = (
            cross_val_score(make_pipeline(StandardScaler(), one), X, people.y, cv=2, scoring=scoring)
            for one in estimators
        )
        numpy.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_by_default_they_take_a_frame_as_it_is(people):
    X = (
        people.drop(columns="y")
        .rename(columns={"=z": "label"})
        .assign(day=pandas.date_range("2024-01-01", periods=600))
    )
    X.loc[::7, ["x", "city"]] = None
    y = numpy.where(people.y == 1, "no", "yes")
    classifier = keelfit.Classifier().fit(X, y)
    assert list(classifier.feature_names_in_) == list(X.columns)
    assert (classifier.classes_[classifier.predict_proba(X).argmax(axis=1)] == classifier.predict(X)).all()
    assert classifier.score(X, y) > 0.6
    assert classifier.model_.summary()["labels"] == ["no", "yes"]
