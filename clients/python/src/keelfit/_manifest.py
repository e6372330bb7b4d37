import json
import os
from collections.abc import Mapping

from ._errors import KeelfitError


def json_of(value: object) -> str:
    """A manifest, or a part of one."""
    return json.dumps(value, default=_plain, ensure_ascii=False)


def _plain(value: object) -> object:
    """Lets a manifest hold paths, NumPy's numbers, and a frame's `columns`."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise KeelfitError("manifest", f"A manifest cannot hold a {type(value).__name__}. Use text, numbers and lists.")
