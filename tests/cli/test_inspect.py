import json
import shlex

import networkx as nx
from shapely import box
from shapely.geometry import mapping

from tests.cli.harness import run, write_graph, write_grid


def write_boxes(path, boxes, ids):
    features = [
        {"type": "Feature", "properties": {"GEOID": unit, "pop": 10}, "geometry": mapping(box(*corners))}
        for unit, corners in zip(ids, boxes, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_a_grid(grid):
    answer = run("inspect", grid, "--method", "sweep", "--seed", 1, "--time-limit", 60, "--json").json
    keys = ("units", "edges", "connected", "planar", "branchwidth")
    assert [answer[key] for key in keys] == [16, 24, True, True, 4]
    assert 4 <= answer["width"] <= 6 and 4 <= answer["sweep_width"] <= 5
    assert "4 (proved" in run("inspect", grid).out


def test_a_map_that_is_not_planar_has_no_width(tmp_path):
    path = write_graph(tmp_path / "k5.json", nx.complete_graph(5))
    answer = run("inspect", path, "--json").json
    assert [answer[key] for key in ("planar", "width", "branchwidth")] == [False, None, None]
    assert "only the sweep" in run("inspect", path).out


def test_an_unsettled_branchwidth_is_a_range(tmp_path):
    path = write_grid(tmp_path / "grid.json", 8)
    answer = run("inspect", path, "--branchwidth-seconds", 1e-9, "--json").json
    low, high = answer["branchwidth_bounds"]
    assert answer["branchwidth"] is None and low <= 8 <= high


def test_the_flags_of_a_finding_mend_it(tmp_path):
    path = write_boxes(tmp_path / "isle.geojson", [(0, 0, 1, 1), (1, 0, 2, 1), (5, 0, 6, 1)], "abc")
    answer = run("inspect", path, "--json").json
    flags = next(f for f in answer["findings"] if f["kind"] == "islands")["remedies"][0]["flags"]
    assert not answer["connected"] and flags in run("inspect", path).out

    mended = run("inspect", path, *shlex.split(flags), "--json")
    assert mended.json["connected"]
    assert mended.json["repairs"][0] in mended.err


def test_the_flags_of_an_error_mend_it(tmp_path):
    path = write_boxes(tmp_path / "twice.geojson", [(0, 0, 1, 1), (1, 0, 2, 1), (2, 0, 3, 1)], "aab")
    refused = run("inspect", path, "--id", "GEOID", "--json")
    assert refused.status == 2 and refused.json["remedies"]
    for remedy in refused.json["remedies"]:
        assert remedy["flags"] in refused.err
        assert run("inspect", path, "--id", "GEOID", *shlex.split(remedy["flags"])).status == 0


def test_with_k_it_foresees_an_impossible_request(tmp_path):
    path = write_grid(tmp_path / "grid.json", 2, [1, 1, 1, 97])
    ran = run("inspect", path, "-k", 2, "--tolerance", 10)
    assert "L = 45 to U = 55" in ran.out and "No plan exists" in ran.out


def test_names_cannot_drive_the_terminal(tmp_path):
    path = write_boxes(tmp_path / "odd.geojson", [(0, 0, 1, 1), (1, 0, 2, 1)], ["a\x1b[2Ja", "b"])
    ran = run("inspect", path, "--id", "GEOID")
    assert "[2Ja" in ran.out and "\x1b" not in ran.out + ran.err
