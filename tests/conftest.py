import json
from dataclasses import dataclass

import pytest
from helpers import smooth

import pep_design as pep
from pep_design.cli.main import main


@pytest.fixture(scope="session")
def designed():
    return pep.design(smooth(0.1, L=4.0), steps=4)


@dataclass
class Output:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: Output(main(line.split()), *capsys.readouterr())
