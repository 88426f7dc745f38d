import json

import numpy as np
import pytest

from benchopt_massca import generate
from benchopt_massca.datasets import urban_macro as model

RNG = np.random.default_rng


@pytest.mark.parametrize(
    ("metres", "in_sight", "decibels"),
    # At 2 GHz the breakpoint is 320 m. Worked out from the formulas of TR 38.901.
    [(100, True, 78.28), (1000, True, 108.91), (100, False, 98.18), (1000, False, 136.81)],
)
def test_path_loss(metres, in_sight, decibels):
    assert model.path_loss_db(np.array([metres]), 2.0, np.array([in_sight])) == pytest.approx(decibels, abs=0.01)


def test_users_are_uniform_over_the_ring_and_near_ones_are_in_sight():
    distance = model.drop_users(RNG(0), 20_000, 500)
    assert 35 <= distance.min() < distance.max() <= 500
    assert (distance < 250).mean() == pytest.approx((250**2 - 35**2) / (500**2 - 35**2), abs=0.01)
    assert model.sight_probability(np.array([18, 100])) == pytest.approx([1, 0.348], abs=0.001)


def test_shadowing_is_4_db_in_sight_and_6_without():
    in_sight = np.arange(40_000) % 2 == 0
    shadowing = model.shadowing_db(RNG(0), in_sight)
    assert (shadowing[in_sight].std(), shadowing[~in_sight].std()) == pytest.approx((4, 6), rel=0.02)


@pytest.mark.parametrize("profile", model.TAPS)
def test_fading_is_rayleigh_and_decorrelates_as_its_delay_spread_says(profile):
    gains = model.fading(RNG(0), 40_000, np.array([0, 0.05, 5]), profile, 300)
    assert (gains.mean(), gains.std()) == pytest.approx((1, 1), abs=0.02)
    _, near, far = np.corrcoef(gains.T)[0]
    assert 1 - near == pytest.approx((2 * np.pi * 0.05e6 * 300e-9) ** 2, rel=0.1)
    assert far < 0.4


@pytest.mark.parametrize("profile", model.TAPS)
def test_the_taps_are_the_published_ones(shared, profile):
    published = json.loads((shared / "3gpp" / f"{profile.upper()}.json").read_text())
    assert list(model.TAPS[profile]) == list(zip(published["delays"], published["powers"], strict=True))


@pytest.mark.parametrize(("preset", "widths"), [("lte", {6, 15, 25, 50, 75, 100}), ("nr", {25, 52, 273})])
def test_carriers_differ_in_width(preset, widths):
    assert widths <= set(generate("urban-macro", preset=preset).utility.any(axis=0).sum(axis=1))


def test_device_classes_come_in_their_shares():
    problem = generate("urban-macro[users=3000,legacy_share=0.3,band_support=0.6]")
    supported = problem.utility.any(axis=2)
    assert (problem.user_caps == 1).mean() == pytest.approx(0.3, abs=0.03)
    assert supported[:, :3].all()
    assert supported[:, 3:].mean() == pytest.approx(0.6, abs=0.02)
    assert (supported[:, 3] == supported[:, 4]).all()  # one band


def test_proportional_fair_weights_even_out_what_users_get_alone():
    problem = generate("urban-macro[user_cap=1]")
    alone = problem.values.sum(axis=2).max(axis=1)
    assert alone == pytest.approx(alone[0])
    assert len(set(generate("urban-macro[weights=equal]").weights)) == 1
    assert len(set(generate("urban-macro[weights=random]").weights)) == 30
