import json
from itertools import islice

import numpy as np
import pytest
from scipy.special import j0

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
    gains = model.power_gains(
        model.rayleigh_taps(RNG(0), (40_000,), profile), model.tap_phases([0, 0.05, 5], profile, 300)
    )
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


def test_moving_taps_keep_their_power_and_follow_clarkes_correlation():
    rng = RNG(0)
    first = model.rayleigh_taps(rng, (1500,), "tdl-c")
    later = np.array(list(islice(model.moving_taps(rng, first, "tdl-c", 0.02), 60)))
    expected = j0(2 * np.pi * 0.02 * np.arange(1, 61))
    assert (np.abs(later) ** 2).sum(axis=2).mean(axis=1) == pytest.approx(1, abs=0.04)
    assert (later * first.conj()).sum(axis=2).mean(axis=1) == pytest.approx(expected, abs=0.03)
    assert (later[20:] * later[19].conj()).sum(axis=2).mean(axis=1) == pytest.approx(expected[:40], abs=0.03)


@pytest.mark.parametrize(("speed", "slot_ms"), [(0, 1), (30, 4), (240, 0.5), (120, 2)])
def test_slots_decorrelate_by_the_users_speed_and_the_bands_frequency(speed, slot_ms):
    cell = model.UrbanMacro(users=400, speed_kmh=speed, slot_ms=slot_ms, band_support=1, power_dbm_per_mhz=0)
    first, links = cell.generate(0).utility, cell._cell(RNG(0))[1]
    second = next(cell.later_slots(0))
    assert ((first > 0) == (second > 0)).all()
    for carrier, band in ((0, links[0]), (3, links[1])):
        gains = [(2 ** (utility[:, carrier, :50] / 0.18) - 1) / band.mean_snr for utility in (first, second)]
        expected = j0(2 * np.pi * speed / 3.6 * band.band.ghz / 0.3 * slot_ms / 1000) ** 2
        assert np.corrcoef(gains[0].ravel(), gains[1].ravel())[0, 1] == pytest.approx(expected, abs=0.06)
