import pytest

from nlp_framework.cli import main


@pytest.fixture
def run_nlp(capfd, monkeypatch):
    """Runs the command in this process, and returns its exit code, its output and its errors."""
    monkeypatch.setattr("warnings.showwarning", print)  # so that the one that main sets is undone

    def call(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(arguments))
        return ended.value.code, *capfd.readouterr()

    return call
