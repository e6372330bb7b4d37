"""scikit-learn's estimators, over `fit`."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy
import pandas
import pyarrow
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted, column_or_1d, validate_data

from ._errors import KeelfitError
from ._fit import Learner, fit
from ._tables import key_of, table_of

_Self = TypeVar("_Self", bound="_Estimator")

_OF_BOTH_TASKS = ("auto", "blend", "decisionTree", "randomForest", "gradientBoostedTrees")


class _Estimator(BaseEstimator):  # type: ignore[misc]
    """Every row trains, and every column is a feature. A frame may have text, categories, dates and nulls.

    Args:
        model: A learner's name, or a manifest's `model`.
        spec: Any other fields of a manifest's `spec`.

    Attributes:
        model_: The `keelfit.Model`, with its report, explanations and exports.
    """

    _task: str

    def __init__(self, model: Learner = "auto", spec: Mapping[str, Any] | None = None) -> None:
        self.model = model
        self.spec = spec

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self: _Self, X: object, y: ArrayLike, sample_weight: ArrayLike | None = None) -> _Self:
        table = self._table_of(X, is_training=True)
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        targets = check_array(column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y")
        check_consistent_length(table, targets)
        if len(table) < 2:
            raise ValueError("Keelfit cannot train on 1 sample.")
        labels, spec = self._labels_of(targets)
        features, label = table.column_names, _unused(table, str(getattr(y, "name", None) or "label"))
        table = table.append_column(label, labels)
        if sample_weight is not None:
            weights, spec["weight"] = _weights_of(sample_weight, len(table)), _unused(table, "weight")
            table, targets = table.append_column(spec["weight"], pyarrow.array(weights)), targets[weights > 0]
        if self._task == "classification" and len(numpy.unique(targets)) < 2:
            raise ValueError("The rows that count have only one class, and a classifier needs two.")
        settings = {"features": features, "split": None, "progress": False, **spec, **(self.spec or {})}
        self.model_ = fit(table, label, model=self._learner(), **settings)
        return self

    def _labels_of(self, targets: NDArray[Any]) -> tuple["pyarrow.Array[Any]", dict[str, Any]]:
        """The label's column, and the fields of the spec that go with it."""
        raise NotImplementedError

    def _learner(self) -> Learner:
        given = {self.model: {}} if isinstance(self.model, str) else self.model
        if not any(name in _OF_BOTH_TASKS for name in given):
            return self.model
        return {name: {**parameters, "task": self._task} for name, parameters in given.items()}

    def _table_of(self, X: object, is_training: bool) -> pyarrow.Table:
        if isinstance(X, pandas.DataFrame) or hasattr(X, "schema"):
            table = table_of(X)
            validate_data(self, X, reset=is_training, skip_check_array=True)
        else:
            matrix = validate_data(self, X, reset=is_training, dtype=numpy.float64, ensure_all_finite="allow-nan")
            table = pyarrow.table({f"x{at}": pyarrow.array(column) for at, column in enumerate(matrix.T)})
        if is_training:
            self._columns = table.column_names
        return table.rename_columns(self._columns)

    def _scores_of(self, X: object) -> pyarrow.Table:
        check_is_fitted(self, "model_")
        scores = self.model_.predict(self._table_of(X, is_training=False))
        if scores["prediction"].null_count > 0:
            problem = f"{scores['prediction'].null_count} of the rows cannot be scored"
            raise KeelfitError("data", f"{problem}. Fill their nulls, or use model_.predict, which leaves them empty.")
        return scores


class Classifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    __doc__ = _Estimator.__doc__
    _task = "classification"

    def predict(self, X: object) -> NDArray[Any]:
        predicted = self._scores_of(X)["prediction"].to_pylist()
        return numpy.asarray(self.classes_[pandas.Index(self._spellings).get_indexer(pandas.Index(predicted))])

    def predict_proba(self, X: object) -> NDArray[numpy.float64]:
        scores = self._scores_of(X)
        shares = {name: scores[name].to_numpy() for name in scores.column_names[1:]}
        if "probability" in shares:
            negative, positive = self.model_.summary()["labels"]
            shares |= {
                f"probability_{negative}": 1 - shares["probability"],
                f"probability_{positive}": shares["probability"],
            }
        # The model lacks a class whose rows all weigh nothing.
        none = numpy.zeros(len(scores))
        return numpy.column_stack([shares.get(f"probability_{spelling}", none) for spelling in self._spellings])

    def _labels_of(self, targets: NDArray[Any]) -> tuple["pyarrow.Array[Any]", dict[str, Any]]:
        check_classification_targets(targets)
        self.classes_, codes = numpy.unique(targets, return_inverse=True)
        # As text they are classes, however many there are. Empty text would be null.
        self._spellings = [str(value) or "(empty)" for value in self.classes_]
        positive = {"positiveLabel": self._spellings[1]} if len(self.classes_) == 2 else {}
        return pyarrow.array(self._spellings).take(codes), positive


class Regressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    __doc__ = _Estimator.__doc__
    _task = "regression"

    def predict(self, X: object) -> NDArray[numpy.float64]:
        return numpy.array(self._scores_of(X)["prediction"], dtype=numpy.float64)

    def _labels_of(self, targets: NDArray[Any]) -> tuple["pyarrow.Array[Any]", dict[str, Any]]:
        return pyarrow.array(check_array(targets, ensure_2d=False, dtype=numpy.float64, input_name="y")), {}


def _unused(table: pyarrow.Table, name: str) -> str:
    return _unused(table, f"{name}_") if key_of(name) in map(key_of, table.column_names) else name


def _weights_of(given: ArrayLike, rows: int) -> NDArray[numpy.float64]:
    weights = numpy.asarray(given, dtype=numpy.float64)
    if weights.shape not in ((), (rows,)):
        raise ValueError(
            f"sample_weight has the shape {weights.shape}, and must have one value for each of {rows} rows."
        )
    if not (numpy.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise ValueError("sample_weight must be finite and not negative, with at least one weight that is not zero.")
    return numpy.full(rows, weights)
