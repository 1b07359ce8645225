"""The search for the peers' settings, its committed choices, and docs/peers.md."""

import json
import re
from pathlib import Path

import nlp_peers
import pytest

import nlp_framework as nlp
from benchmarks import peer_settings
from benchmarks.peer_settings import Search, best_solver, choose, choose_passing, grid
from nlp_framework.registry.options import parse_solver, parse_value

PAGE = (Path(__file__).parents[2] / "docs" / "peers.md").read_text()
CHOICES = json.loads(peer_settings.CHOICES.read_text())
PEERS = {solver.name: solver for solver in nlp_peers.nlp_solvers()}


def test_the_most_solved_wins_then_the_cheapest_on_shared_runs_then_the_default():
    assert choose([{"a": 1}, {"a": 90, "b": 90}], default=0) == 1
    assert choose([{"a": 10, "b": 1}, {"a": 9, "c": 500}], default=0) == 1
    assert choose([{"a": 2, "b": 6}, {"a": 3, "b": 4}, {"a": 4, "b": 3}], default=2) == 2
    assert choose([{"a": 2}, {"a": 2}, {}], default=2) == 0


def test_a_default_is_the_best_setting_that_passes_if_any_does():
    costs = [{"a": 3}, {"a": 1}, {"a": 2}]
    assert choose_passing(costs, 0, lambda index: index != 1) == 2
    assert choose_passing(costs, 0, lambda index: False) == 1


def test_a_search_runs_the_grid_and_the_default():
    plan = Search(["mgh/rosenbrock"], {"starts": [1]}, grid(gtol=[0.5, 1e-7]))
    entry = peer_settings.search("scipy-bfgs", plan, lambda record: record["solved"])
    assert (entry["options"], entry["solved"], entry["runs"], entry["settings"]) == ({"gtol": 1e-7}, 1, 1, 3)
    assert entry["default"]["options"] == {"gtol": 1e-10}
    assert entry["evaluations"] == sum(nlp.solve("mgh/rosenbrock", "scipy-bfgs", gtol=1e-7).evaluations)


@pytest.mark.parametrize("name", PEERS)
def test_each_peer_has_a_choice_from_its_grid(name):
    assert parse_solver(best_solver(name)) == (name, CHOICES["solved"][name]["options"])
    assert CHOICES["solved"][name]["options"] in peer_settings.with_default(name, peer_settings.SEARCHES[name].grid)[0]


@pytest.mark.parametrize("name", peer_settings.DEFAULTS_BY_SEARCH)
def test_the_defaults_are_what_the_search_picks(name):
    picked = CHOICES["solved"][name]["for_default"]
    assert picked == {key: PEERS[name].options[key].default for key in picked}


def test_the_page_states_the_defaults():
    for name, solver in PEERS.items():
        (row,) = re.findall(rf"^\| `{name}` \|.*=.*", PAGE, re.MULTILINE)
        stated = {key: parse_value(value) for key, value in re.findall(r"`(\w+)=(\S+?)`", row)}
        assert stated == {key: option.default for key, option in solver.options.items()}


@pytest.mark.parametrize("goal", ["solved", "digits"])
def test_the_page_states_the_choices(goal):
    for name, entry in CHOICES[goal].items():
        assert peer_settings.row(name, entry) in PAGE
