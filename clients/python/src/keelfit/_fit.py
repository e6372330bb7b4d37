"""`keelfit train DATA --label COLUMN`, for a frame."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow

from ._command import run, scratch_folder
from ._errors import KeelfitError
from ._manifest import json_of
from ._model import Model, files_in
from ._progress import advance, open_bar, percent_of, words_for
from ._tables import key_of, listed, table_of, write_file

Learner = str | Mapping[str, Any]


def fit(
    frame: object,
    label: str,
    *,
    features: Sequence[str] | Mapping[str, Any] | None = None,
    model: Learner = "auto",
    progress: bool = True,
    **spec: Any,  # noqa: ANN401
) -> Model:
    """Trains on all this machine's cores. Unless `split` says otherwise, a fifth of the rows is held out to test on.

    Args:
        frame: Of pandas, Polars or Arrow. Its index is no feature.
        features: By default, all the columns but identifiers and free text. Given a list, Keelfit picks only their
            kinds, and deals with their dates and nulls. Given a manifest's `features`, it adds nothing.
        model: A learner's name, or a manifest's `model`, such as {"randomForest": {"numTrees": 100}}.
        progress: Whether to show a bar, and notes on what Keelfit chose.
        spec: Any other field of a manifest's `spec`, such as weight="w" or split=None. `testData` may be a frame.
    """
    table = table_of(frame)
    is_guessed = not isinstance(features, Mapping)
    with scratch_folder() as folder, open_bar(progress) as bar:

        def listen(message: dict[str, Any]) -> None:
            if message["kind"] == "progress":
                advance(bar, words_for(message), percent_of(message))
            elif progress and is_guessed:
                bar.write(message["message"])

        settings = {**_settings_of(spec, folder), **({} if isinstance(model, str) else {"model": model})}
        if is_guessed:
            settings["data.columns"] = {**_categories_in(table, str(label)), **settings.get("data.columns", {})} or None
        else:
            settings |= {"features": features, "steps": spec.get("steps") or []}
        flags = [
            *(f"--label={label}", f"--model={_name_of(model)}", f"--out={folder / 'model'}"),
            *listed("--features", _names_in(features)),
            *([f"--steps={json_of(spec['steps'])}"] if spec.get("steps") else []),
            *(f"--set={path}={json_of(value)}" for path, value in settings.items()),
        ]
        run(["train", write_file(table, folder / "frame"), *flags], folder, listen)
        advance(bar, "done", 100)
        # Its manifests then name a file `frame` beside them, in place of one that is about to go.
        files = files_in(folder / "model")
        return Model({name: data.replace(f"{folder}/".encode(), b"") for name, data in files.items()})


def _settings_of(spec: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """By their paths, for --set."""
    settings = {name: value for name, value in spec.items() if name not in ("data", "steps")}
    data, test = spec.get("data") or {}, spec.get("testData")
    if not isinstance(data, Mapping) or "paths" in data:
        raise KeelfitError("usage", "The frame is the data, so `data` holds only options, such as nullValues or join.")
    if test is not None and not isinstance(test, Mapping):
        settings["testData"] = {"paths": [write_file(table_of(test), folder / "test-frame")]}
    return settings | {f"data.{name}": value for name, value in data.items()}


def _categories_in(table: pyarrow.Table, label: str) -> dict[str, str]:
    """Categories that are numbers or dates are levels too."""
    return {
        field.name: "string"
        for field in table.schema
        if pyarrow.types.is_dictionary(field.type)
        and pyarrow.types.is_primitive(field.type.value_type)
        and key_of(field.name) != key_of(label)
    }


def _names_in(features: Sequence[str] | Mapping[str, Any] | None) -> Sequence[str]:
    """The columns that the command is to look at. With none it looks at all."""
    if not isinstance(features, Mapping):
        if features is not None and len(features) == 0:
            raise KeelfitError("usage", "The list of features is empty. Name some, or leave it out.")
        return () if features is None else features
    names = [str(name) for kind in ("numeric", "categorical") for name in features.get(kind, ())]
    return () if any("*" in name for name in names) else names


def _name_of(model: Learner) -> str:
    if isinstance(model, str):
        return model
    if not isinstance(model, Mapping) or len(model) != 1:
        raise KeelfitError("manifest", 'model must be a name, or hold one learner, as {"randomForest": {}} does.')
    # A blend takes the rows as auto does.
    return "auto" if "blend" in model else next(iter(model))
