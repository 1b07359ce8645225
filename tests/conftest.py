import pytest

from nlp_framework.cli import main
from nlp_framework.linalg import simd


@pytest.fixture
def run_nlp(capfd, monkeypatch):
    """Runs the command in this process, and returns its exit code, its output and its errors."""
    monkeypatch.setattr("warnings.showwarning", print)  # so that the one that main sets is undone

    def call(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(arguments))
        return ended.value.code, *capfd.readouterr()

    return call


@pytest.fixture(params=simd.LEVELS)
def instruction_set(request):
    """Runs a test with each set of kernels that this machine has."""
    before = simd.selected()
    try:
        if simd.select(request.param) != request.param:
            pytest.skip(f"this machine or build has no {request.param}")
        yield request.param
    finally:
        simd.select(before)
