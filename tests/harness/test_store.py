import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from harness.harness_kit import DECAY

import nlp_framework as nlp

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copy(FORMAT_1 / "study.sqlite", tmp_path))


def alter(store, statement):
    with closing(sqlite3.connect(store, isolation_level=None)) as database:
        database.execute(statement)


def test_a_record_holds_the_result_that_solve_gives(tmp_path):
    study = nlp.benchmark("hs/71", "sqp", out=tmp_path)
    (record,) = study
    expected = nlp.solve("hs/71", "sqp").to_dict() | {"problem": "hs/71", "seconds": record["seconds"]}
    assert {key: record[key] for key in expected} == expected
    assert nlp.Result.from_dict(record).parameters == expected["parameters"]
    assert study.history(next(study.scan())) == expected["history"] and "history" not in next(study.scan())
    assert nlp.Study.open(tmp_path).records == study.records == [record] and len(study) == 1
    (session,) = study.provenance
    assert session["versions"]["numpy"] == np.__version__ and session["processor"] and session["seed"] == 0
    assert study.solvers["sqp"]["hashes"].keys() == {"code", "options"}


def test_a_problem_is_rebuilt_without_its_files(tmp_path):
    (tmp_path / "d.csv").write_text("t,y\n0,2\n1,\n2,0.4\n3,0.3\n")
    content = DECAY | {"data": tmp_path / "d.csv", "weights": np.array([1.0, 2, 3, 4])}
    problem = nlp.Problem.from_dict(content | {"parameters": {"a": 1, "b": {"start": 1, "upper": np.inf}}})
    callables = nlp.Problem.from_functions([1.0], objective=lambda x: x @ x)
    nlp.benchmark([problem, callables], "auto", out=tmp_path)
    os.remove(tmp_path / "d.csv")
    study = nlp.Study.open(tmp_path)
    rebuilt = study.problem("decay")
    assert rebuilt.objective([2, 1]) == problem.objective([2, 1])
    assert "Dropped" in rebuilt.warnings[0] and study.records[0]["warnings"] == list(rebuilt.warnings)
    assert study.problem("problem") is None
    assert study.problems["decay"].target == study.records[0]["objective"]


def test_a_study_stays_as_it_was_read(tmp_path):
    first = nlp.benchmark(DECAY, "levmar", out=tmp_path)
    nlp.benchmark("hs/1", "sqp", out=tmp_path)
    assert [record["solver"] for record in first] == ["levmar"]


def test_the_summary_has_geometric_means_over_solved_runs():
    study = nlp.benchmark(["mgh/freudenstein-roth", "mgh/wood", "hs/1"], "levmar")
    counts = [record["evaluations"]["function"] for record in study if record["solved"]]
    (summary,) = study.summary()
    assert 2 <= len(counts) == summary["solved"] < summary["runs"] == 6 and summary["outcomes"]["unsupported"] == 1
    assert summary["function"] == pytest.approx(np.prod(counts) ** (1 / len(counts)))


def test_a_store_and_a_suite_of_format_1_still_serve(store):
    study = nlp.Study.open(store.parent)
    verdicts = [(record["problem"], record["solver"], record["outcome"]) for record in study]
    assert verdicts == [
        ("meyer/rosenbrock", "levmar[max_iterations=1]", "not solved"),
        ("meyer/rosenbrock", "levmar[max_iterations=100]", "solved"),
        ("meyer/rosenbrock", "sqp", "solved"),
        ("hs/71", "levmar[max_iterations=1]", "unsupported"),
        ("hs/71", "levmar[max_iterations=100]", "unsupported"),
        ("hs/71", "sqp", "solved"),
    ]
    last = study.records[-1]
    assert study.problem("hs/71").objective(last["x"]) == pytest.approx(17.0140173)
    assert last["history"][-1]["objective"] == pytest.approx(17.0140173) and last["reached"]["1e-06"]["function"] > 1
    again = nlp.benchmark(FORMAT_1 / "suite.yaml", out=store.parent)
    assert [(record["problem"], record["solver"], record["outcome"]) for record in again] == verdicts


def test_a_store_of_format_1_opens_whole_and_unchanged(store):
    """Against what the release that wrote it read from it."""
    released, before = json.loads(FORMAT_1.with_name("format-1-as-released.json").read_text()), store.read_bytes()
    study = nlp.Study.open(store.parent)
    for record, wanted in zip(study, released["records"], strict=True):
        assert {key: record[key] for key in wanted} == wanted
        assert (record["variant"], record["replicate"], record["n"]) == (
            "plain",
            1,
            study.problems[record["problem"]].n,
        )
    assert (study.solvers, study.provenance) == (released["solvers"], released["provenance"])
    assert released["settings"].items() <= study.settings.items() and store.read_bytes() == before


def test_running_in_a_store_of_format_1_keeps_its_runs(store):
    def runs():
        with closing(sqlite3.connect(store)) as database:
            return set(database.execute("SELECT key, result, trail, history FROM runs"))

    before = runs()
    nlp.benchmark(DECAY, "levmar", out=store.parent, replicates=2)
    assert before < runs() and len(runs()) == len(before) + 2


def test_a_store_and_a_suite_of_format_2_still_serve(tmp_path):
    folder = FORMAT_1.with_name("format-2")
    study = nlp.Study.open(shutil.copy(folder / "study.sqlite", tmp_path))
    runs = [(record["problem"], record["variant"], record["replicate"], record["outcome"]) for record in study]
    assert runs[2] == ("hs/9", "noise=1e-09, rotate", 1, "solved") and len(runs) == 8
    assert study.records[2]["reached"]["1e-01"] == {"iterations": 3, "function": 10, "gradient": 3, "hessian": 0}
    again = nlp.benchmark(folder / "suite.yaml", out=tmp_path)
    assert [(record["problem"], record["variant"], record["replicate"]) for record in again] == [
        run[:3] for run in runs
    ]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda store: alter(store, "PRAGMA user_version = 3"), "format 3, from a newer nlp-framework"),
        (lambda store: alter(store, "PRAGMA application_id = 0"), "not the store of a study"),
        (lambda store: store.write_text("notes that someone keeps here" * 10), "not a database"),
        (lambda store: store.write_bytes(store.read_bytes()[:6000]), "malformed"),
    ],
)
def test_a_store_that_cannot_be_used_is_refused_and_left_alone(store, damage, message):
    damage(store)
    before = store.read_bytes()
    with pytest.raises(nlp.NlpError, match=message):
        nlp.Study.open(store.parent)
    with pytest.raises(nlp.NlpError, match=message):
        nlp.benchmark(DECAY, "levmar", out=store.parent)
    assert store.read_bytes() == before and os.listdir(store.parent) == [store.name]


@pytest.mark.parametrize("change", ["result = '{'", "result = '[]'", "trail = x'00'", "history = x'00'"])
def test_a_damaged_record_gives_a_message(store, change):
    alter(store, f"UPDATE runs SET {change}")
    with pytest.raises(nlp.NlpError, match="is damaged"):
        list(nlp.Study.open(store.parent))


def test_bad_input_leaves_a_store_alone(store):
    before = store.read_bytes()
    with pytest.raises(nlp.PluginError):
        nlp.benchmark(DECAY, "levmr", out=store.parent)
    with pytest.raises(nlp.NlpError, match="is not a folder"):
        nlp.benchmark(DECAY, "levmar", out=store)
    with pytest.raises(nlp.NlpError, match="There is no study"):
        nlp.Study.open(store.parent / "absent")
    assert store.read_bytes() == before
