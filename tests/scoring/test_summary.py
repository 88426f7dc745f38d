import numpy as np
import pandas as pd
import pytest
from frames import runs_frame

from benchopt_massca import compare, fit_scaling, summarise
from benchopt_massca.scoring.summary import headline
from benchopt_massca.scoring.text_tables import leaderboards


def test_a_worked_leaderboard():
    (row,) = summarise(runs_frame({"a": [100, 99, 98, 95]}, {"a": [1, 2, 4, 9]})).itertuples()
    assert (row.mean_gap, row.worst_gap, row.share_optimal, row.median_seconds) == pytest.approx((0.02, 0.05, 0.25, 3))


def test_failing_or_skipping_never_improves_a_rank():
    runs = runs_frame({"crashes": [100, "error", "timeout"], "picky": [100, "skipped"], "steady": [90, 90, 90]})
    table = summarise(runs).set_index("solver")
    assert table.index.tolist() == ["steady", "crashes", "picky"]
    assert table.loc["crashes", ["mean_gap", "failed", "median_seconds"]].tolist() == [pytest.approx(2 / 3), 2, np.inf]
    assert table.loc["picky", ["skipped", "missing"]].tolist() == [1, 1]
    answer = headline(runs)
    assert (answer.closest, answer.fastest, answer.left_out) == (["steady"], "steady", ["picky"])


def test_the_headline_names_the_closest_the_fastest_and_the_beaten():
    runs = runs_frame({"best": [100], "quick": [95], "poor": [90]}, {"best": 9, "quick": 1, "poor": 2})
    answer = headline(runs)
    assert (answer.closest, answer.fastest, answer.beaten) == (["best"], "quick", {"poor": "quick"})


def test_gaps_to_a_bound_are_marked_and_one_seed_has_no_interval():
    (table,) = leaderboards(summarise(runs_frame({"a": [98]}, kind="bound")))
    assert table.rows[0][:4] == ["a", "≤ 2.00%", "≤ 2.00%", "≥ 0%"]
    assert "95% interval" not in table.header
    assert "upper bound" in table.notes[0]


def test_pairs_are_compared_on_shared_instances_and_a_failure_loses():
    runs = runs_frame({"a": [90, 90, 90, "error", 50, 50], "b": [100, 90.00001, 80, 10, "skipped"]})
    (row,) = compare(runs).itertuples()
    assert (row.solver, row.instances, row.wins, row.ties, row.losses) == ("b", 4, 2, 1, 1)
    assert row.mean_advantage == pytest.approx((0.1 - 1 / 9 + 1) / 4)


def test_p_values_are_corrected_for_the_number_of_pairs():
    runs = runs_frame({name: base + np.arange(8) for name, base in (("a", 10), ("b", 20), ("c", 30))})
    assert compare(runs)["p_value"].tolist() == [3 * 2 / 2**8] * 3


def test_exponents_are_recovered_and_time_outs_are_left_out_and_noted():
    rng, parts = np.random.default_rng(0), []
    for size in (10, 20, 40, 80):
        values = {"square": [99] * 9} | ({"slow": [99 if size < 40 else "timeout"] * 9} if size < 80 else {})
        seconds = {"square": size**2 * rng.lognormal(0, 0.1, 9), "slow": min(size, 20) ** 3}
        parts.append(runs_frame(values, seconds, dataset=f"g[users={size}]", parameters={"users": size}))
    square, slow = fit_scaling(pd.concat(parts, ignore_index=True)).itertuples()
    assert 1.9 < square.exponent_low < square.exponent < square.exponent_high < 2.1
    assert (slow.exponent, slow.largest) == (pytest.approx(3), 20)
    assert slow.note == "timed out at users=40, dropped from larger sizes"


def test_an_instance_under_two_names_counts_once_when_pooled():
    twice = pd.concat([runs_frame({"a": [90, 80], "b": [70, 60]}, dataset=name) for name in "xy"], ignore_index=True)
    twice["instance_hash"] = twice["seed"].astype(str)
    assert summarise(twice, pooled=True)["runs"].tolist() == [2, 2]
    assert compare(twice)["wins"].tolist() == [headline(twice).instances] == [2]


def test_extra_seeds_for_one_solver_do_not_make_it_the_winner():
    answer = headline(runs_frame({"good": [99] * 3, "fair": [95] * 3, "poor": [70] * 4}))
    assert (answer.closest, answer.instances, answer.left_out) == (["good"], 3, [])


def test_100_percent_optimal_means_every_run():
    (table,) = leaderboards(summarise(runs_frame({"a": [100] * 299 + [95], "above": [120] * 300})))
    assert {row[0]: row[table.header.index("optimal")] for row in table.rows} == {"a": "99%", "above": "0%"}
