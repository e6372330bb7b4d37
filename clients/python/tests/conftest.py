"""A real coordinator, from the checkout's build, with a table for it to train on."""

import json
import os
import subprocess
from pathlib import Path

import numpy
import pandas
import pytest

import keelfit

MAIN = Path(__file__).parents[3] / "dist/cli/main.js"
TOKEN = "a-token-for-tests"

os.environ["KEELFIT_COMMAND"] = str(MAIN)


class Coordinator:
    def __init__(self, folder, data_root, *flags):
        self.address, self._flags = "127.0.0.1:0", ["--state-dir", folder, "--data-root", data_root, *flags]
        self.start()

    def start(self):
        command = ["node", MAIN, "coordinator", "--listen", self.address, "--json", "--log-level", "silent"]
        environment = {**os.environ, "KEELFIT_TOKEN": TOKEN}
        self.process = subprocess.Popen([*command, *self._flags], stdout=subprocess.PIPE, env=environment, text=True)
        said = ""
        for line in self.process.stdout:
            said += line
            if line.startswith("}"):
                break
        self.address = json.loads(said)["address"]

    def stop(self):
        self.process.terminate()
        self.process.communicate()


@pytest.fixture(scope="session")
def people():
    random = numpy.random.default_rng(1)
    frame = pandas.DataFrame({"x": random.normal(size=600), "city": random.choice(["NA", "Oslo", "=Rome"], 600)})
    frame["007"] = random.integers(0, 5, 600)
    frame["=z"] = random.normal(size=600)
    frame["y"] = (frame.x + (frame.city == "Oslo") + random.logistic(size=600) > 0).astype(int)
    return frame


@pytest.fixture(scope="session")
def data_root(tmp_path_factory, people):
    folder = tmp_path_factory.mktemp("data")
    people.to_csv(folder / "people.csv", index=False)
    return folder


@pytest.fixture(scope="session")
def coordinator(tmp_path_factory, data_root):
    started = Coordinator(tmp_path_factory.mktemp("state"), data_root)
    yield started
    started.stop()


@pytest.fixture(scope="session")
def client(coordinator):
    with keelfit.Client(coordinator.address, TOKEN) as opened:
        yield opened


def manifest(name, **spec):
    defaults = {
        "cluster": {"maxCores": 1},
        "data": {"paths": [Path("people.csv")]},
        "label": "y",
        "features": {"numeric": pandas.Index(["x", "007", "=z"]), "categorical": ["city"]},
        "model": {"logisticRegression": {"maxIter": numpy.int64(50)}},
    }
    return {"apiVersion": "keelfit.dev/v1", "kind": "TrainingJob", "metadata": {"name": name}, "spec": defaults | spec}
