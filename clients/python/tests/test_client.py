import html
import re
import subprocess
import threading

import numpy
import pandas
import pytest
from conftest import MAIN, TOKEN, Coordinator, manifest

import keelfit
from keelfit import KeelfitError, KeelfitWarning


@pytest.fixture(scope="module")
def job(client):
    return client.submit(manifest("people", split={"train": 3, "test": 1})).wait(progress=False)


def by_hand(coefficients, rows):
    slopes = coefficients.coefficient
    margins = slopes["(intercept)"] + rows[["x", "007", "=z"]] @ slopes[["x", "007", "=z"]]
    return 1 / (1 + numpy.exp(-margins - rows.city.map(lambda city: slopes.get(f"city={city}", 0.0))))


def test_a_yaml_file_is_submitted_and_waited_for_with_a_bar(client, tmp_path, capsys):
    text = """
apiVersion: keelfit.dev/v1
kind: TrainingJob
metadata: {name: from-yaml}
spec:
  {data: {paths: [people.csv]}, label: x, features: {categorical: [city]}, model: {decisionTree: {task: regression}}}
"""
    (tmp_path / "job.yaml").write_text(text, encoding="utf-16")
    job = client.submit(tmp_path / "job.yaml").wait()
    assert "from-yaml: Succeeded" in capsys.readouterr().err
    assert list(job.metrics().columns) == ["rows", "rmse", "mae", "r2"]
    assert job.importances().importance.to_dict() == {"city": 1}
    with pytest.raises(KeelfitError, match="no confusion matrix"):
        job.confusion_matrix()


def test_results_are_frames_that_agree_with_each_other(job):
    metrics, matrix, roc = job.metrics(), job.confusion_matrix(), job.roc()
    assert list(metrics.index) == ["train", "test"] and metrics.rows.sum() == 600
    assert numpy.trace(matrix) / matrix.to_numpy().sum() == pytest.approx(metrics.accuracy["test"])
    assert numpy.trapezoid(roc.truePositiveRate, roc.falsePositiveRate) == pytest.approx(metrics.areaUnderROC["test"])
    assert list(job.pr().columns) == ["threshold", "precision", "recall"]
    assert list(job.coefficients().index[:4]) == ["(intercept)", "x", "007", "=z"]


def test_predictions_keep_the_index_and_follow_the_coefficients(job, people):
    rows = people.sample(450_000, replace=True, random_state=1).assign(unsendable=object())
    found = job.predict(rows)
    assert found.index.equals(rows.index)
    assert numpy.allclose(found.probability, by_hand(job.coefficients(), rows), rtol=0, atol=1e-12)
    assert (found.prediction == (found.probability > 0.5)).all()
    assert job.predict(people[:0]).shape == (0, 2)


def test_a_row_that_cannot_be_scored_keeps_its_place(job, people):
    rows = people[:3].astype({"city": "category"}).assign(x=[0, None, 1])
    with pytest.warns(KeelfitWarning, match="Could not score 1 row"):
        found = job.predict(rows)
    assert list(found.prediction.isna()) == [False, True, False]
    assert pandas.api.types.is_integer_dtype(found.prediction)


def test_fields_and_items_are_scored_from_the_columns_that_hold_them(client, data_root, people):
    nested = pandas.DataFrame({"user": [{"x": x} for x in people.x], "v": people[["007", "=z"]].to_numpy().tolist()})
    nested.assign(y=people.y).to_parquet(data_root / "nested.parquet")
    spec = {"data": {"paths": ["nested.parquet"]}, "features": {"numeric": ["user.x", "v_0", "v_1"]}}
    job = client.submit(manifest("nested", **spec)).wait(progress=False)
    intercept, *slopes = job.coefficients().coefficient
    expected = 1 / (1 + numpy.exp(-intercept - people[["x", "007", "=z"]] @ slopes))
    assert numpy.allclose(job.predict(nested.assign(unsendable=object())).probability, expected, rtol=0, atol=1e-12)


def test_a_frame_that_does_not_suit_is_refused_by_column(job, people):
    with pytest.raises(KeelfitError, match='0 columns named "city"'):
        job.predict(people.drop(columns="city"))
    with pytest.raises(KeelfitError, match="Column 'x' has no one type"):
        job.predict(people[:2].assign(x=[1, "two"]))


def test_a_download_is_the_model_of_a_local_run(job, data_root, tmp_path):
    written = job.download(tmp_path / "served")
    text = keelfit._manifest.json_of(manifest("people", split={"train": 3, "test": 1}))
    (tmp_path / "job.json").write_text(text)
    command = ["node", MAIN, "train", tmp_path / "job.json", "--data-root", data_root, "--out", tmp_path / "local"]
    subprocess.run(command, check=True, capture_output=True)
    assert written[-1].read_bytes() == (tmp_path / "local/model.json").read_bytes()


def test_trials_are_a_frame(client, job):
    tuned = client.submit(manifest("tuned", tuning={"grid": {"regParam": numpy.array([0.01, 1])}})).wait(progress=False)
    assert tuned.trials().set_index("regParam").areaUnderROC.idxmax() == tuned.summary()["tuning"]["best"]["regParam"]
    with pytest.raises(KeelfitError, match="has no trials"):
        job.trials()


def test_the_report_shows_in_a_sandboxed_frame(job):
    report = job.report()
    frame = re.fullmatch(
        r'<iframe [^<>]*sandbox="allow-scripts"[^<>]* srcdoc="([^"<]*)"></iframe>', report._repr_html_()
    )
    assert html.unescape(frame[1]) == report.html and report.html.startswith("<!doctype html>")


def test_a_job_is_steered_listed_and_deleted(client):
    job = client.submit(manifest("held", suspend=True))
    with pytest.raises(TimeoutError):
        job.wait(progress=False, timeout=0.2)
    assert job.resize(2).phase == client.jobs().phase["held"] == "Suspended"
    assert job.cancel().ended is not None
    with pytest.raises(KeelfitError, match="was cancelled"):
        client.job("held").wait(progress=False)
    job.delete()
    with pytest.raises(KeelfitError) as refusal:
        client.job("held")
    assert refusal.value.code == "notFound"


def test_mistakes_name_their_cause(client, coordinator):
    with pytest.raises(KeelfitError, match="Did you mean label") as refusal:
        client.submit(manifest("typo", lable="y"))
    assert refusal.value.code == "manifest"
    with pytest.raises(KeelfitError, match='Unknown column "z"'):
        client.submit(manifest("no-column", label="z")).wait(progress=False)
    with pytest.raises(KeelfitError, match="Cannot read the manifest"):
        client.submit("absent.yaml")
    with keelfit.Client(coordinator.address, "wrong") as other, pytest.raises(KeelfitError, match="token is wrong"):
        other.jobs()


def test_a_wait_outlasts_a_restart_over_tls(tmp_path, data_root):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1".split()
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    own = Coordinator(tmp_path / "state", data_root, "--tls-cert", certificate, "--tls-key", key)
    try:
        with keelfit.Client(own.address, TOKEN, connect_seconds=0) as plain:
            with pytest.raises(KeelfitError, match="Cannot reach the coordinator"):
                plain.jobs()
        with keelfit.Client(own.address, TOKEN, tls_ca=certificate) as client:
            job = client.submit(manifest("lasting", suspend=True))
            restart = threading.Thread(target=lambda: (own.stop(), own.start(), job.resume()))
            restart.start()
            assert job.wait(progress=False, timeout=120).status().phase == "Succeeded"
            restart.join()
    finally:
        own.stop()


def test_a_job_whose_data_has_changed_says_so_and_can_be_replaced(client, data_root, people):
    job = manifest("changing", data={"paths": ["changing.csv"]})
    people.to_csv(data_root / "changing.csv", index=False)
    client.submit(job).wait(progress=False)
    people[:300].to_csv(data_root / "changing.csv", index=False)
    with pytest.warns(KeelfitWarning, match="has changed since it was trained"):
        client.submit(job)
    assert client.submit(job, replace=True).wait(progress=False).metrics().rows.sum() == 300


def test_a_job_explains_and_exports_as_its_downloaded_model_does(client, people, tmp_path):
    job = client.submit(manifest("explained")).wait(progress=False)
    job.download(tmp_path)
    model, many = keelfit.load_model(tmp_path), pandas.concat([people] * 10)
    pandas.testing.assert_frame_equal(job.explain(many), model.explain(many))
    assert list(job.predict(people, margin=True)) == ["prediction", "probability", "margin"]
    assert job.export(tmp_path / "a.onnx", "onnx") == model.export(tmp_path / "b.onnx", "onnx")
    assert (tmp_path / "a.onnx").read_bytes() == (tmp_path / "b.onnx").read_bytes()
