"""Real bytes, by hand and in one call."""

import itertools
import random

import numpy as np
import pytest

import regensim
from regensim import gf

DATA = random.Random(1).randbytes(100_000)


def test_a_cluster_keeps_its_file_through_repairs():
    cluster = regensim.Cluster("mixed-fleet", seed=3)
    cluster.store(DATA)
    for node in [1, 5, 1, 8]:
        cluster.fail(node)
        assert node not in cluster.live and cluster.rank([node]) == len(cluster.rows(node)) == 0
        plan = cluster.repair(node)
        matrices = [[list(bytes.fromhex(row)) for row in it.matrix] for it in plan.helpers]
        pairs = zip(matrices, plan.helpers, strict=True)
        sent = np.vstack([gf.matmul(matrix, cluster.rows(it.node)) for matrix, it in pairs])
        assert plan.certified and len(sent) == plan.symbols_sent
        assert gf.rank(np.vstack([sent, cluster.rows(node)])) == gf.rank(sent)
    assert all(cluster.collect(it) == DATA for it in itertools.combinations(range(1, 9), 4))
    assert cluster.assurance.guarantee == "certified"
    assert [it.node for it in cluster.repair(2, range(3, 9)).helpers] == [3, 4, 5, 6, 7, 8]
    with pytest.raises(regensim.InputError):
        cluster.collect([1])


def test_a_cluster_repairs_over_the_scenarios_graphs():
    cluster = regensim.Cluster("cooperative")
    cluster.store(DATA)
    cluster.fail(1)
    cluster.fail(4)
    plan = cluster.repair(1)
    assert [it.node for it in plan.newcomers] == [1, 4]
    assert (plan.certified, plan.symbols_sent) == (True, 10)
    assert cluster.collect([1, 2, 4]) == DATA


@pytest.mark.parametrize("code", [None, "clay", "reed-solomon"])
def test_shares_are_the_programs(program, tmp_path, code):
    scenario = {"k": 4, "nodes": [{"alpha": 2, "beta": 1, "count": 6}]}
    shares = regensim.encode(scenario, bytearray(DATA), code=code)
    shares[0] = None
    shares[0] = regensim.repair(shares, 1)
    assert regensim.decode(reversed(shares[:4])) == DATA
    for number, share in enumerate(shares):
        (tmp_path / str(number)).write_bytes(share)
    assert program("verify", tmp_path, "--json")["code"]["kind"] == (code or "random")
    damaged = bytearray(shares[2])
    damaged[9000] ^= 1
    with pytest.warns(UserWarning, match=r"\(node 3\) is damaged in stripe 0"):
        assert regensim.decode([*shares[:2], damaged, *shares[3:]]) == DATA
    with pytest.raises(regensim.InputError, match="cannot be restored"):
        regensim.decode(shares[:3])


def test_least_reads_reach_runs_and_shares(program, tmp_path):
    least = {"repair.reads": "least"}
    traffic = regensim.run("mixed-fleet", set={**least, "failures.count": 50}).traffic
    assert traffic.read_bytes <= 1.03 * traffic.bytes
    shares = regensim.encode("mixed-fleet", DATA, set=least)
    shares[0] = regensim.repair(shares[1:], 1)
    assert regensim.decode(shares[:4]) == DATA
    for number, share in enumerate(shares):
        (tmp_path / str(number)).write_bytes(share)
    assert program("verify", tmp_path, "--json")["code"]["reads"] == "least"
