"""One bar for a whole job, in a terminal or a notebook."""

from collections.abc import Mapping
from typing import Any, NoReturn

from tqdm.auto import tqdm

# The share of the bar at which each stage starts and ends.
_STAGES = {"load": (0, 30), "prepare": (30, 40), "tune": (40, 80), "fit": (40, 90), "evaluate": (90, 100)}


def open_bar(is_shown: bool) -> "tqdm[NoReturn]":
    return tqdm(total=100, disable=not is_shown, bar_format="{desc} {bar} {elapsed}")


def advance(bar: "tqdm[NoReturn]", words: str, percent: float) -> None:
    bar.set_description_str(words, refresh=False)
    bar.update(max(0, percent - bar.n))


def words_for(progress: Mapping[str, Any]) -> str:
    stage = str(progress["stage"])
    if progress.get("objective") is not None:
        return f"{stage}, iteration {progress.get('iteration', 0)}, objective {progress['objective']:.8f}"
    return f"{stage}, {progress['rows']:,} rows" if "rows" in progress else stage


def percent_of(progress: Mapping[str, Any]) -> float:
    start, end = _STAGES.get(progress.get("stage", ""), (0, 0))
    # Nobody knows how many iterations a fit will take.
    iteration = progress.get("iteration", 0)
    return start + (end - start) * float(progress.get("fraction") or iteration / (iteration + 5))
