"""Keelfit from Python: on a frame, with no coordinator, or as a client of one.

model = keelfit.fit(frame, label="churn")
job = keelfit.Client().submit("job.yaml").wait()
"""

from typing import TYPE_CHECKING

from ._client import Client
from ._errors import KeelfitError, KeelfitWarning
from ._fit import fit
from ._job import Job
from ._model import Model, load_model
from ._report import Report
from ._status import Status

if TYPE_CHECKING:
    from ._estimators import Classifier as Classifier
    from ._estimators import Regressor as Regressor

# The estimators are left out, as `import *` would then need scikit-learn.
__all__ = ["Client", "Job", "KeelfitError", "KeelfitWarning", "Model", "Report", "Status", "fit", "load_model"]


def __getattr__(name: str) -> type:
    if name not in ("Classifier", "Regressor"):
        raise AttributeError(f"module 'keelfit' has no attribute {name!r}")
    try:
        from ._estimators import Classifier, Regressor
    except ImportError as error:
        raise ImportError(
            f"keelfit.{name} needs scikit-learn 1.6 or later. Run pip install -U scikit-learn."
        ) from error
    return Classifier if name == "Classifier" else Regressor
