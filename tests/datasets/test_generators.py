from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from oracle import exhaustive_optimum

from benchopt_massca import InputError, generate, solve
from benchopt_massca.datasets.paper import Paper
from benchopt_massca.datasets.planted import Planted
from benchopt_massca.model.radio import CQI_EFFICIENCY, spectral_efficiency


@pytest.mark.parametrize("spec", ["paper", "planted", "adversarial", "urban-macro"])
def test_the_seed_fixes_the_instance(spec):
    assert generate(spec, 1).digest() == generate(spec, 1).digest() != generate(spec, 2).digest()


def test_paper_has_exponential_fading_around_a_uniform_snr():
    problem = generate("paper", blocks=400)
    snr = 2 ** (problem.utility * 400) - 1
    mean_db = 10 * np.log10(snr.mean(axis=2))
    assert np.percentile(mean_db, [10, 50, 90]) == pytest.approx([-7, 5, 17], abs=1)
    assert (snr.std(axis=2) / snr.mean(axis=2)).mean() == pytest.approx(1, abs=0.01)
    assert problem.weights.sum() == pytest.approx(1)


def test_cqi_takes_the_highest_step_that_the_snr_reaches():
    snr = 10 ** (np.array([-7, -6.6, 0.1, 0.3, 22.6, 40]) / 10)
    assert spectral_efficiency(snr, "cqi").tolist() == [0, 0.1523, 0.377, 0.6016, 5.1152, 5.5547]
    assert np.unique(generate("paper[rate=cqi]").utility) == pytest.approx(CQI_EFFICIENCY / 100)


def test_the_planted_optimum_is_the_optimum():
    for seed in range(150):
        sizes = np.random.default_rng(seed).integers(1, [6, 5, 6, 4, 6]).tolist()
        planted = Planted(**dict(zip(["users", "carriers", "blocks", "user_cap", "system_cap"], sizes, strict=True)))
        assert planted.optimum(seed) == pytest.approx(exhaustive_optimum(planted.generate(seed)), rel=1e-12), seed


def test_at_full_size_exact_finds_the_planted_optimum_and_greedy_does_not():
    problem, optimum = generate("planted"), Planted().optimum(0)
    assert solve(problem, "exact").value == pytest.approx(optimum, rel=1e-9)
    assert solve(problem, "greedy").value < 0.95 * optimum


@pytest.mark.parametrize("victim", ["greedy", "sgpa"])
def test_adversarial_families_cost_their_victim_over_half(victim):
    for seed in range(5):
        problem = generate("adversarial", seed, against=victim)
        assert solve(problem, victim).value < 0.5 * solve(problem, "exact").value


def test_p_median_takes_shortest_paths_and_the_last_of_repeated_edges():
    Path("p.txt").write_text("3 4 1\n1 2 1\n2 3 4\n1 3 50\n2 1 3\n")
    problem = generate("orlib[path=p.txt]")
    assert problem.cost_offset - solve(problem, "exact").value == 3 + 4


def test_assignment_reports_its_cost():
    Path("a.txt").write_text("2\n1 2\n2 9\n")
    problem = generate("orlib[path=a.txt]")
    assert problem.cost_offset - solve(problem, "exact").value == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2\n1 2 3", "promises 4 numbers, but 3"),
        ("2\n1 x 3 4", "line 2: 'x'"),
        ("3 1 1\n1 2 5", "node 3 has no path"),
        ("3 1 1\n1 7 5", "edge 1 7"),
        ("90000 1 1\n1 2 5", "too large"),
    ],
)
def test_a_bad_or_library_file_is_refused(text, message):
    Path("bad.txt").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.txt.*{message}"):
        generate("orlib[path=bad.txt]")


@pytest.mark.parametrize("family", ["alike", "twins", "near-twins", "saturated"])
def test_crowded_cells_are_drawn_as_documented(family):
    rng = np.random.default_rng(3)
    level, fading = rng.uniform(-5, 25, (4, 1, 1)), 10 * np.log10(rng.exponential(size=(4, 3, 5)))
    twins = level + np.repeat(fading[:, :1], 3, axis=1)
    snr_db = {"alike": 10 + fading, "twins": twins, "near-twins": twins + rng.normal(0, 0.3, (4, 3, 1))}
    utility = np.log2(1 + 10 ** (snr_db.get(family, np.minimum(level + 8 + fading, 22.7)) / 10))
    problem = generate("crowded", 3, family=family, users=4, carriers=3, blocks=5)
    assert problem.utility == pytest.approx(utility)
    assert problem.weights == pytest.approx(1 / utility.mean(axis=(1, 2)))


def test_paper_keeps_its_mean_snrs_over_slots_and_redraws_the_fading():
    cell = Paper(users=3, carriers=4, blocks=4000)
    later = cell.later_slots(7)
    snrs = [2 ** (4000 * utility) - 1 for utility in (cell.generate(7).utility, next(later), next(later))]
    for snr, other in pairwise(snrs):
        assert snr.mean(axis=2) == pytest.approx(other.mean(axis=2), rel=0.1)
        assert abs(np.corrcoef(snr[0, 0], other[0, 0])[0, 1]) < 0.05
