"""The data profiles of a noisy study, against OptiProfiler's of the same evaluations."""

import numpy as np
import pytest

from benchmarks import derivative_free


def test_the_data_profiles_are_optiprofilers(tmp_path):
    pytest.importorskip("optiprofiler")
    pytest.importorskip("dfols")
    problems, specs = ["more-wild/0[17]*", "more-wild/1[15]*"], ["scipy-nelder-mead", "dfo-ls"]
    settings = {"rule": "more-wild", "variants": {"noise": 0.01}, "replicates": 2, "max_evaluations": "30 * (n + 1)"}
    study = derivative_free.run_study(tmp_path, problems, specs, **settings)
    worst, steps = derivative_free.disagreement(study, tmp_path, specs)
    assert worst < 1e-12 and steps > 20

    # One evaluation more, in the log of one run, is noticed.
    solved = next(record for record in study if record["solver"] == "dfo-ls" and record["reached"]["1e-01"])
    log = tmp_path / "points" / f"dfo-ls-{solved['seed']}.npy"
    np.save(log, np.vstack([np.load(log)[:1], np.load(log)]))
    assert derivative_free.disagreement(study, tmp_path, specs)[0] == pytest.approx(1 / 8)
