import json

import numpy as np
import pytest
from harness.harness_kit import command

import nlp_framework as nlp


def study(out, costs, name="mine", reference=True, **keywords):
    """For each problem, the solver spends so many evaluations and ends at the minimum, or short of it for None."""

    @nlp.solver(name)
    def solver(run):
        cost = list(costs.values())[int(run.start[0]) - 1]
        for x in np.linspace(0.5, 0, cost) if cost else [0.5]:
            run.objective([x])
        run.finish([x], converged=bool(cost))

    content = {"minimize": "x^2", "reference": {"objective": 0} if reference else None}
    problems = [content | {"name": label, "parameters": {"x": k}} for k, label in enumerate(costs, 1)]
    nlp.benchmark(problems, solver, out=out, **keywords)
    return out


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return study(tmp_path_factory.mktemp("old"), {"a": 100, "b": 100, "c": None, "d": 100, "e": 100, "f": 2, "g": 9})


def test_it_lists_each_kind_of_change(capfd, old, tmp_path):
    new = study(tmp_path, {"a": None, "b": 121, "c": 5, "d": 50, "e": 120, "f": 4, "h": 9})
    code, output, _ = command(capfd, "compare", old, new, "--json")
    found = json.loads(output)
    expected = {"lost": "a", "dearer": "b", "gained": "c", "cheaper": "d", "removed": "g", "added": "h"}
    assert {change: "".join(run["problem"] for run in found[change]) for change in expected} == expected
    assert (code, found["regression"], found["compared"], found["dearer"][0]["new"]["cost"]) == (1, True, 6, 121)

    code, output, _ = command(capfd, "compare", old, new)
    assert code == 1 and "6 runs compared: 1 lost, 1 dearer, 1 gained, 1 cheaper." in output
    assert output.splitlines()[3].split() == ["dearer", "b", "1", "mine", "solved", "(100)", "solved", "(121)"]
    flags = (["--allow=1"], ["--allow=2"], ["--allow=1", "--threshold=1.3"], ["--allow=1", "--cost=iterations"])
    assert [command(capfd, "compare", old, new, *flag)[0] for flag in flags] == [1, 0, 0, 0]


def test_a_study_is_no_regression_on_itself(capfd, old):
    assert command(capfd, "compare", old, old)[:2] == (
        0,
        "7 runs compared: 0 lost, 0 dearer, 0 gained, 0 cheaper.\nNo regression.\n",
    )


def test_without_a_reference_both_sides_meet_one_target(capfd, tmp_path):
    before = study(tmp_path / "old", {"a": 5}, reference=False)
    after = study(tmp_path / "new", {"a": None}, name="successor", reference=False)
    assert nlp.Study.open(after).records[0]["solved"]
    code, output, _ = command(capfd, "compare", before, after)
    assert code == 1 and "1 lost" in output


def test_an_altered_problem_is_pointed_out(capfd, old, tmp_path):
    assert "'b' is not the same" in command(capfd, "compare", old, study(tmp_path, {"b": 100}))[2]


def test_what_cannot_be_compared_exits_with_2(capfd, old, tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(tmp_path / "partial", {"a": 100, "b": 100}, progress=interrupt)
    for arguments, message in [
        ([tmp_path / "partial"], "lacks 1 of its runs"),
        ([study(tmp_path / "other", {"z": 5})], "no run in common"),
        ([tmp_path / "absent"], "There is no study"),
        ([old, "--threshold=0.1"], "a ratio of at least 1"),
    ]:
        code, _, errors = command(capfd, "compare", old, *arguments)
        assert code == 2 and message in errors
