"""Training and scoring with no coordinator."""

import json
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import nbclient
import nbformat
import numpy
import pandas
import polars
import pyarrow
import pytest

import keelfit


@pytest.fixture(scope="module")
def orders(people):
    random = numpy.random.default_rng(2)
    frame = people.rename(columns={"=z": 'a, "b"'}).assign(
        size=pandas.Categorical(random.choice([10, 20, 30], 600)),
        band=pandas.cut(people.x, 3),
        placed=pandas.Timestamp("2024-01-01", tz="UTC") + pandas.to_timedelta(random.integers(0, 9000, 600), unit="h"),
        order_id=numpy.arange(600),
    )
    frame.loc[::9, "x"] = None
    return frame.set_axis(pandas.Index([f"row {at % 500}" for at in range(600)], name="key"))


@pytest.fixture(scope="module")
def model(orders):
    return keelfit.fit(orders, label="y", model="gradientBoostedTrees", progress=False)


def features_of(model):
    features = json.loads(model._output("model.json"))["features"]
    return features["numeric"], [feature["column"] for feature in features["categorical"]]


def test_a_frame_keeps_its_index_categories_and_dates(model, orders):
    numeric, categorical = features_of(model)
    assert numeric == ["x", "007", 'a, "b"', "placed_year", "placed_epoch"]
    assert categorical == ["city", "size", "band", "placed_month", "placed_dayofweek", "placed_hour"]
    assert model.metrics().loc["test", "areaUnderROC"] > 0.6
    explained = model.explain(orders.drop(columns="y"))
    pandas.testing.assert_frame_equal(
        explained[["prediction", "probability", "margin"]], model.predict(orders, margin=True)
    )
    assert explained.index.equals(orders.index)
    total = explained.baseline + explained.filter(like="contribution_").sum(axis=1)
    numpy.testing.assert_allclose(total, explained.margin, atol=1e-12)


def test_pandas_polars_and_arrow_give_one_model_and_their_own_kind_of_frame(people):
    table = pyarrow.Table.from_pandas(people)
    frames = [people, polars.from_arrow(table), pyarrow.concat_tables([table[:7], table[7:]])]
    models = [keelfit.fit(frame, "y", model="logisticRegression", progress=False) for frame in frames]
    assert len({model._output("model.json") for model in models}) == 1
    scored = [models[0].predict(frame) for frame in frames]
    assert [type(frame) for frame in scored] == [type(frame) for frame in frames]
    assert scored[0].probability.tolist() == scored[1]["probability"].to_list() == scored[2]["probability"].to_pylist()


def test_by_default_auto_chooses_and_says_what_it_left_out(people, capsys):
    model = keelfit.fit(people.assign(id=range(600)), "y", split={"train": 2, "test": 1})
    said = capsys.readouterr()
    assert "Left out" in said.out and "done" in said.err
    assert model.summary()["leaderboard"] and model.metrics().rows["test"] > 160


def test_a_saved_or_pickled_model_scores_alike(model, orders, tmp_path):
    (tmp_path / "model.json").write_text("{}")
    (tmp_path / "coefficients.csv").write_text("of another model")
    model.save(tmp_path)
    assert not (tmp_path / "coefficients.csv").exists()
    assert "keelfit-" not in (tmp_path / "job.yaml").read_text()
    for other in (keelfit.load_model(tmp_path), pickle.loads(pickle.dumps(model))):
        pandas.testing.assert_frame_equal(other.predict(orders), model.predict(orders))
        assert other.report() == model.report()
    (tmp_path / "model.json").rename(tmp_path / "alone.json")
    with pytest.raises(keelfit.KeelfitError, match="has no metrics.json"):
        keelfit.load_model(tmp_path / "alone.json").metrics()
    with pytest.raises(keelfit.KeelfitError, match="Cannot read the model"):
        keelfit.load_model(tmp_path)


def test_any_field_of_the_spec_is_taken(people):
    frame, steps = people.assign(w=1 + people.x.abs()), [{"derive": {"column": "v", "sql": 'x * 2 + "007"'}}]
    options = {"steps": steps, "weight": "w", "progress": False}
    guessed = keelfit.fit(frame.drop(columns="y"), "v", model="decisionTree", testData=frame[:50], **options)
    assert features_of(guessed) == (["x", "007", "=z"], ["city"])
    assert guessed.metrics().rows.to_dict() == {"train": 600, "test": 50}
    exact = keelfit.fit(
        frame, "v", features={"numeric": ["x", "007"]}, model={"linearRegression": {}}, split=None, **options
    )
    assert exact.coefficients().coefficient.tolist() == pytest.approx([0, 2, 1], abs=1e-9)
    assert [step["kind"] for step in json.loads(exact._output("model.json"))["steps"]] == ["derive"]


def test_an_export_scores_a_frame(model, orders, tmp_path):
    result = model.export(tmp_path / "model.sql", "sql", table="rows", keep=["order_id"])
    assert "placed" in result["inputs"]
    rows = orders.assign(band=orders.band.cat.rename_categories(str))
    scored = duckdb.connect().register("rows", rows).sql((tmp_path / "model.sql").read_bytes().decode()).df()
    numpy.testing.assert_allclose(
        scored.sort_values("order_id").probability, model.predict(orders).probability, atol=1e-12
    )


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ({"label": "yy"}, "data", 'Did you mean "y"'),
        ({"model": "forest"}, "usage", "randomForest"),
        ({"model": {"randomForest": {"numTree": 5}}}, "manifest", "numTrees"),
        ({"wieght": "x"}, "manifest", "weight"),
        ({"data": {"paths": ["a.csv"]}}, "usage", "The frame is the data"),
        ({"frame": [[1, 2]]}, "usage", "cannot read a list"),
    ],
)
def test_a_mistake_is_a_keelfit_error(people, arguments, code, message):
    with pytest.raises(keelfit.KeelfitError, match=message) as raised:
        keelfit.fit(**{"frame": people, "label": "y", "progress": False, **arguments})
    assert raised.value.code == code and "keelfit-" not in str(raised.value)


def test_an_unseen_level_is_a_warning(model, orders):
    with pytest.warns(keelfit.KeelfitWarning, match="city"):
        model.predict(orders.assign(city="Atlantis"))


@pytest.mark.parametrize("command", ["", "/nowhere/keelfit"])
def test_a_missing_command_says_how_to_install_it(people, monkeypatch, tmp_path, command):
    monkeypatch.setenv("KEELFIT_COMMAND", command)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(keelfit.KeelfitError, match="npm install"):
        keelfit.fit(people, "y", progress=False)


def test_an_interrupt_leaves_no_process_and_no_file(tmp_path):
    script = """
import numpy, pandas, keelfit
frame = pandas.DataFrame(numpy.random.default_rng(0).normal(size=(50_000, 9)), columns=list("abcdefghy"))
keelfit.fit(frame, "y", model={"gradientBoostedTrees": {"maxIter": 10_000, "maxDepth": 8}})
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=environment, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        said = b""
        while b"fit" not in said:
            said += process.stderr.read1() or pytest.fail(said.decode())
        assert list(tmp_path.iterdir())
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.stderr.read()
    assert not list(tmp_path.iterdir())
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_the_notebook_runs(tmp_path):
    examples = Path(__file__).parents[3] / "examples"
    (tmp_path / "node_modules").symlink_to(examples.parent / "node_modules")
    (tmp_path / "examples").mkdir()
    notebook = nbformat.read(examples / "flights.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path / "examples"}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("<iframe" in data.get("text/html", "") for data in shown)
    assert (tmp_path / "out/delays/delays.onnx").stat().st_size > 0
