"""Each command gives what the program gives."""

import copy
import html
import json
import pickle
import re
from fractions import Fraction

import numpy as np
import pandas
import pytest

import regensim

FEW_TRIALS = {"lifetime.trials": 200}
PAPER = {"k": 2, "nodes": [{"alpha": alpha, "beta": alpha - 2} for alpha in (5, 6, 7)]}


def untimed(result):
    return {key: value for key, value in result.items() if key != "timing"}


@pytest.mark.parametrize(
    ("command", "scenario", "keys", "rows"),
    [
        ("bounds", "two-racks", {}, 1),
        ("run", "mixed-fleet", {"repair.mode": "blind", "failures.count": 50}, 1),
        ("run", "liar-audited", {}, 1),
        ("bounds", "fixed-helpers", {}, 1),
        ("run", "cooperative", {"failures.count": 20}, 1),
        ("achieve", "paper-small", {"achieve.trials": 10}, 16),
        ("lifetime", "seven-racks", FEW_TRIALS, 4),
        ("fleet", "twelve-hosts", {"lifetime.trials": 20, "fleet.groups": 50}, 2),
        ("compare", "paper-small", {}, None),
        ("design", "twelve-servers", {"design.repair_within": "2 days"}, 12),
    ],
)
def test_results_equal_the_programs(program, command, scenario, keys, rows):
    flags = [f"--set={key}={value}" for key, value in (keys | {"seed": 7}).items()]
    result = getattr(regensim, command)(scenario, set=keys, seed=7)
    assert untimed(result.to_dict()) == untimed(program(command, scenario, *flags, "--json"))
    assert str(result).splitlines()[0] == program(command, scenario, *flags).splitlines()[0]
    assert len(result.to_pandas()) == (rows or len(result.codes))
    assert "<svg" in result.to_html()


def test_a_sweep_equals_the_programs(program):
    expected = program("sweep", "bounds", "mixed-fleet", "--vary", "d=4..8", "--json")
    for values in [range(4, 9), np.arange(4, 9), "4..8"]:
        with pytest.warns(UserWarning, match="no result at 1 of 5 points"):
            swept = regensim.sweep("bounds", "mixed-fleet", vary={"d": values})
        assert swept.to_dict() == expected
    assert swept.to_pandas()["capacity"][2] == swept[2].capacity == 21
    vary = {"repair.mode": ["blind", "certified"], "failures.count": [3, 4]}
    flags = ["--vary=repair.mode=blind,certified", "--vary=failures.count=3,4", "--zip", "--json"]
    expected = program("sweep", "run", "two-racks", *flags)
    assert regensim.sweep("run", "two-racks", vary, zip=True).to_dict() == expected


def test_a_dict_a_path_and_a_results_system_are_one_scenario(tmp_path):
    path = tmp_path / "paper.json"
    path.write_text(json.dumps(PAPER))
    result = regensim.bounds(PAPER, tradeoff=True)
    assert [regensim.bounds(it).capacity for it in (path, str(path), result.system)] == [9] * 3
    assert result.bounds.average_upper == Fraction(10) == result["bounds"]["average_upper"]
    assert isinstance(result.bounds.average_upper, Fraction)
    assert len(result.to_pandas("tradeoff.corners")) == len(result.tradeoff.corners) > 1
    assert pickle.loads(pickle.dumps(result)).to_html() == result.to_html()
    assert regensim.bounds("mixed-fleet", set={"d": None}).system.d == 7


def test_a_plan_is_a_scenario(program, examples, tmp_path):
    keys = {"design.survive": 3, "design.repair_within": "3 days"}
    design = regensim.design(examples / "fleet.csv", set=keys)
    flags = ["--survive=3", "--within=3 days", "--out=-"]
    assert design.to_toml() == program("design", examples / "fleet.csv", *flags)
    (tmp_path / "plan.toml").write_text(design.to_toml())
    assert regensim.bounds(tmp_path / "plan.toml").capacity >= design.file_symbols


def test_a_code_from_arrays_runs_as_its_file_does(program, examples):
    file = examples / "figure-1.json"
    written = json.loads(file.read_text())
    for helper in (helper for repair in written["repairs"] for helper in repair["helpers"]):
        helper["matrix"] = np.array(helper["matrix"], np.uint8)
    nodes = [np.array(rows, np.uint8, order="F") for rows in written["nodes"]]
    code = regensim.Code(nodes, written["repairs"], name="Figure 1", k=2)
    expected = untimed(program("run", "--code", file, "--json")) | {"name": "scenario"}
    assert untimed(regensim.run({}, code=code).to_dict()) == expected
    compared = regensim.compare({}, code=[code, regensim.Code(nodes, name="sought"), file])
    own_rows = ["Figure 1", "sought", "Figure 1"]
    assert [it.name for it in compared.codes if it.code.kind == "custom"] == own_rows

    written["repairs"][0]["helpers"][0]["matrix"] = [[0, 1]]
    with pytest.raises(regensim.InputError, match="node 1"):
        regensim.run({}, code=regensim.Code(nodes, written["repairs"]))


def test_a_report_stays_in_its_frame():
    shown = regensim.bounds(PAPER | {"name": '"><script>x</script>'})._repr_html_()
    page = re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', shown)[1]
    assert "<style>" in html.unescape(page) and "<script>" not in html.unescape(page)


def test_errors_have_the_programs_words(program):
    with pytest.raises(ValueError) as raised:
        regensim.run("mixed-fleet", set={"repair.mod": "blind"})
    assert raised.type is regensim.InputError
    assert program("run", "--set=repair.mod=blind", code=2) == f"error: {raised.value}\n"


def test_nodes_may_be_given_as_flags_or_as_a_frame():
    frame = pandas.DataFrame({"alpha": [5, 6, 7], "beta": [3, 4, 5], "name": ["a", None, None]})
    results = [
        regensim.bounds(alpha=np.array([5, 6, 7]), beta=[3, 4, 5], k=2),
        regensim.bounds(frame, k=2),
        regensim.bounds({"k": 2, "nodes": frame}),
    ]
    assert [result.capacity for result in results] == [9] * 3
    assert regensim.run(n=6, k=4, code="less", set={"failures.count": 3}).file_symbols == 8
    with pytest.raises(regensim.InputError, match="number of nodes as n"):
        regensim.bounds(alpha=2, beta=1, k=2)
    with pytest.raises(TypeError, match="no argument 'alfa'"):
        regensim.bounds(n=3, alfa=2)


def test_results_slice_and_convert():
    swept = regensim.sweep("bounds", vary={"k": [2, 3, 4]}, n=6, k=2, alpha=1, beta=1)
    assert [point.capacity for point in swept[1:]] == [3, 4]
    assert dict(regensim.bounds(PAPER))["capacity"] == 9
    nodes = regensim.code(code="hitchhiker", n=14, k=10).nodes
    assert pandas.DataFrame(nodes)["read_ratio"].mean() == 7.5


def test_a_transcript_is_the_programs(program, tmp_path):
    program("run", "paper-small", "--transcript", tmp_path / "theirs.json")
    regensim.run("paper-small", transcript=tmp_path / "ours.json")
    written = (tmp_path / "theirs.json").read_text()
    assert (tmp_path / "ours.json").read_text() == written
    assert regensim.run("paper-small", transcript=True).transcript == json.loads(written)


def test_bench_counts_what_the_program_does(program):
    ours = regensim.bench(n=6, k=4, code=["clay", "less"], milliseconds=0).to_pandas()
    flags = ["-n6", "-k4", "--code=clay", "--code=less", "--milliseconds=0", "--json"]
    theirs = [code["repair"]["work_bytes"] for code in program("bench", *flags)["codes"]]
    assert ours["repair.work_bytes"].tolist() == theirs


def test_a_copy_of_a_cluster_has_a_history_of_its_own():
    cluster = regensim.Cluster(n=4, k=2, alpha=2, beta=1)
    cluster.store(b"any bytes")
    twins = [cluster.copy(), copy.copy(cluster), copy.deepcopy(cluster)]
    cluster.fail(1)
    assert [twin.live for twin in twins] == [[1, 2, 3, 4]] * 3
    assert twins[0].repair(1) == cluster.repair(1)
    assert twins[1].collect([1, 2]) == b"any bytes"


def test_a_verdict_is_the_programs(program, examples):
    verdict = regensim.code(examples / "hamming.json")
    assert verdict.to_dict() == program("code", examples / "hamming.json", "--json")
    assert verdict.to_pandas()["helpers"].tolist() == [3] * 7
