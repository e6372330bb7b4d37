"""Writes one of the seeded data sets, which dictionary coding cannot help.

generate.py continuous|classes|claims|sparse FOLDER
"""

import sys
from pathlib import Path

import numpy
import polars
from scipy import sparse, special
from sklearn.datasets import dump_svmlight_file

PARTS = 8


def labels_for(margins: numpy.ndarray, random: numpy.random.Generator) -> numpy.ndarray:
    return (random.random(len(margins)) < special.expit(margins)).astype(numpy.int32)


def continuous(folder: Path, random: numpy.random.Generator) -> None:
    """A million rows of 100 normal features of unlike scales, each correlated by 0.7 with the one before."""
    rows, features, correlation = 1_000_000 // PARTS, 100, 0.7
    truth = random.normal(0, 0.15, features)
    scales, offsets = numpy.exp(random.normal(0, 1, features)), random.normal(0, 3, features)
    for part in range(PARTS):
        values = random.normal(size=(features, rows))
        for feature in range(1, features):
            values[feature] = correlation * values[feature - 1] + (1 - correlation**2) ** 0.5 * values[feature]
        columns = {f"f{at + 1}": offsets[at] + scales[at] * column for at, column in enumerate(values)}
        table = polars.DataFrame({"label": labels_for(truth @ values - 0.5, random), **columns})
        table.write_parquet(folder / f"part-{part}.parquet", compression="snappy", row_group_size=25_000)


def classes(folder: Path, random: numpy.random.Generator) -> None:
    """500,000 rows of 7 classes of unlike sizes, which a random network makes of 30 numbers and 2 sets of levels."""
    rows, features, hidden, labels = 500_000 // PARTS, 30, 40, 7
    inner = random.normal(0, 1, (features, hidden)) * (random.random((features, hidden)) < 0.1)
    outer, offsets = random.normal(0, 0.6, (hidden, labels)), random.normal(0, 1, labels)
    effects = {name: random.normal(0, 0.5, (levels, hidden)) for name, levels in {"region": 4, "soil": 40}.items()}
    for part in range(PARTS):
        values = random.normal(size=(rows, features))
        levels = {name: random.integers(len(effect), size=rows) for name, effect in effects.items()}
        margins = numpy.tanh(values @ inner + sum(effects[name][drawn] for name, drawn in levels.items())) @ outer
        drawn_labels = (margins + offsets + random.gumbel(size=margins.shape)).argmax(axis=1)
        columns = {f"f{at + 1}": column for at, column in enumerate(values.T)}
        table = polars.DataFrame({"label": drawn_labels, **columns, **levels})
        table.write_parquet(folder / f"part-{part}.parquet", compression="snappy")


def claims(folder: Path, random: numpy.random.Generator) -> None:
    """5 million motor policies, in the shape of the French freMTPL2 table, with about one claim in ten years."""
    rows = 5_000_000 // PARTS
    sizes = {"area": 6, "brand": 11, "fuel": 2, "region": 22}
    effects = {name: random.normal(0, 0.15, size) for name, size in sizes.items()}
    shares = {name: random.dirichlet(numpy.full(size, 2.0)) for name, size in sizes.items()}
    for part in range(PARTS):
        numbers = {
            "age": 18 + random.gamma(4, 7, rows).round(),
            "carAge": random.gamma(1.6, 4.5, rows).round(),
            "bonus": 50 + random.gamma(0.4, 25, rows).round(),
            "power": 4.0 + random.poisson(2.5, rows),
            "logDensity": random.normal(6, 1.9, rows),
        }
        levels = {name: random.choice(size, rows, p=shares[name]) for name, size in sizes.items()}
        years = numpy.minimum(365, random.integers(1, 500, rows)) / 365
        margins = numpy.array([0.004, -0.03, 0.02, 0.015, 0.04]) @ numpy.array(list(numbers.values())) - 3.9
        counts = random.poisson(
            years * numpy.exp(margins + sum(effects[name][drawn] for name, drawn in levels.items()))
        )
        table = polars.DataFrame({"claims": counts, "years": years, **numbers, **levels})
        table.write_parquet(folder / f"part-{part}.parquet", compression="snappy")


def sparse_text(folder: Path, random: numpy.random.Generator) -> None:
    """500,000 rows that each draw 50 of 100,000 features, by a long-tailed law as words are, with real values."""
    rows, features, draws = 500_000 // PARTS, 100_000, 50
    chances = random.permutation(1 / (numpy.arange(features) + 20))
    truth = random.normal(0, 0.3, features)
    for part in range(PARTS):
        columns = random.choice(features, rows * draws, p=chances / chances.sum())
        values = random.gamma(2, 0.4, rows * draws) + 0.01
        table = sparse.csr_matrix((values, (numpy.arange(rows * draws) // draws, columns)), (rows, features))
        table.data = table.data.round(5)
        labels = labels_for(table @ truth, random)
        dump_svmlight_file(table, labels, str(folder / f"part-{part}.libsvm"), zero_based=False)


if __name__ == "__main__":
    write = {"continuous": continuous, "classes": classes, "claims": claims, "sparse": sparse_text}[sys.argv[1]]
    write(Path(sys.argv[2]), numpy.random.default_rng(1))
