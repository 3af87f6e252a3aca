import csv

import networkx as nx
import pytest

from tests.cli.harness import run, uneven_populations, write_grid
from tests.explore.test_movement import moved_by_brute_force
from tests.oracle import all_plans, make_problem

PEOPLE = uneven_populations(9)
ROWS = list("aaabbbccc")


@pytest.fixture
def grid(tmp_path):
    return write_grid(tmp_path / "grid.json", 3, PEOPLE, now=ROWS)


def plans_of(k, tolerance, **rules):
    return all_plans(make_problem(nx.grid_2d_graph(3, 3), k, tolerance, populations=PEOPLE, **rules))


def test_curve_obeys_rules_and_agrees_with_brute_force(grid):
    ran = run("curve", grid, "-k", "2-3", "--tolerance", "40,0,10%", "--together", "u000,u008", "--json")
    expected = [
        (k, tolerance, min(plans_of(k, tolerance, together=((0, 8),)).values(), default=None))
        for k in (2, 3)
        for tolerance in (0, 10, 40)
    ]
    assert ran.status == 0
    assert [(point["k"], point["tolerance"], point["cost"]) for point in ran.json["points"]] == expected
    assert {point["guarantee"] for point in ran.json["points"]} == {
        "proved optimal",
        "proved that no plan exists",
    }


def test_curve_as_text(grid):
    ran = run("curve", grid, "-k", 3, "--tolerance", "0,30")
    assert "no plan exists at ±0% (proved)" in " ".join(ran.out.split())
    assert "proved optimal" in ran.out


@pytest.mark.parametrize("flags", [(), ("--lower", 1), ("--tolerance", "5", "--upper", 9000)])
def test_curve_needs_tolerances_alone(grid, flags):
    ran = run("curve", grid, "-k", 3, *flags)
    assert ran.status == 2 and "--tolerance" in ran.err


def test_gallery_counts_the_people_moved_and_saves_its_plans(grid, tmp_path):
    saved = tmp_path / "gallery.csv"
    ran = run(
        "gallery", grid, "-k", 3, "--tolerance", 30, "-n", 3, "--plan", "now", "--output", saved, "--json"
    )
    valid, plans = plans_of(3, 30), ran.json["plans"]
    assert ran.status == 0 and len(plans) == 3
    assert plans[0]["cost"] == min(valid.values())
    for plan in plans:
        districts = tuple(plan["assignment"].values())
        assert valid[districts] == plan["cost"] and plan["proved"]
        assert plan["moved"] == moved_by_brute_force(PEOPLE, ["abc".index(r) + 1 for r in ROWS], districts)
    rows = list(csv.reader(saved.read_text("utf-8-sig").splitlines()))[1:]
    assert [int(row[-1]) for row in rows] == list(plans[-1]["assignment"].values())


def test_an_empty_gallery_is_an_answer(grid):
    ran = run("gallery", grid, "-k", 3, "--tolerance", 0)
    assert ran.status == 0 and "No plan exists" in ran.out


def test_running_out_of_time_is_no_proof(tmp_path):
    grid = write_grid(tmp_path / "grid.json", 9, uneven_populations(81))
    for command in ("curve", "gallery"):
        ran = run(command, grid, "-k", 5, "--tolerance", 1, "--time-limit", 0.001)
        assert ran.status == 3 and "plan exists" not in ran.out
