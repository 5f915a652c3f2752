"""Random rough profiles: no ray is missed and none is invented."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from small import ask, scene
from stepped_rays import dense_fan, fly, table_of, wave_normal

from propdata._models.rays.listing import eigenrays
from propdata._scene.scene import Trajectory

SEEDS = [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 80))]


def rough(seed, crosswind):
    """Give a scene with ducts, jets and inversions, and its ends."""
    random = np.random.default_rng(seed)
    z = np.r_[0, np.geomspace(0.05, 400, 110)]
    knots = np.r_[0, np.sort(random.uniform(5, 380, random.integers(2, 9))), 400]

    def wiggles():
        return PchipInterpolator(knots, np.r_[0, random.normal(0, 1.5, knots.size - 1)])(z)

    law = np.log1p(z / 0.1)
    speed, east = 340 + wiggles(), random.uniform(-0.5, 1) * law + wiggles()
    north = crosswind * (random.uniform(-1, 1) * law + wiggles())
    source = np.array([0, 0, random.choice([random.uniform(0.5, 10), random.uniform(10, 200)])])
    height = random.choice([1.2, random.uniform(1, 150)])
    microphone = np.array([random.uniform(200, 4000), 0, height])
    return scene(z, speed, source, microphone, wind_east=east, wind_north=north), source, microphone


def landing(air, start, ray):
    normal = wave_normal(air, start[2], float(ray.departure_elevation), float(ray.departure_azimuth))
    return fly(table_of(air), np.array(start, float), normal, float(ray.travel_time), np.inf)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_ray_of_a_dense_fan_is_found(seed):
    made, source, microphone = rough(seed, crosswind=False)
    found = eigenrays(made, np.zeros(1)).isel(microphone=0, time=0)
    for bounces, time, angle in dense_fan(made.atmosphere, source[2], microphone[0], microphone[2]):
        # Rays within 10 µs of each other, split only by a kink in the table, count as one.
        assert np.any((found.bounces == bounces) & (abs(found.travel_time - time) < 1e-5)), angle


@pytest.mark.parametrize("crosswind", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_ray_lands_when_stepped_through_equation_6(seed, crosswind):
    made, source, microphone = rough(seed, crosswind)
    found = eigenrays(made, np.zeros(1)).isel(microphone=0, time=0)
    for index in range(found.sizes["ray"]):
        ray = found.isel(ray=index)
        state, _, bounces = landing(made.atmosphere, source, ray)
        assert np.linalg.norm(state[:3] - microphone) < 3e-3 * microphone[0]
        assert bounces == ray.bounces or microphone[2] < 3e-3 * microphone[0]


@pytest.mark.parametrize(
    ("seed", "count"), [(86, 0), (221, 0), (337, 0), (361, 0), (388, 0), (434, 2)], ids=str
)
def test_a_crosswind_that_closes_a_branch_invents_no_ray(seed, count):
    """The counts are those of a stepped fan, with each ray steered onto the bearing."""
    made, source, microphone = rough(seed, crosswind=True)
    found = eigenrays(made, np.zeros(1)).isel(microphone=0, time=0)
    assert found.sizes["ray"] == count
    for index in range(count):
        state = landing(made.atmosphere, source, found.isel(ray=index))[0]
        assert np.linalg.norm(state[:3] - microphone) < 3e-3 * microphone[0]


def test_the_seeds_cover_shadow_multipath_and_caustics():
    assert {int(ask("rays", rough(seed, False)[0], [500]).status.item()) for seed in range(12)} == {
        0,
        1,
        2,
        3,
    }


def test_amplitude_and_doppler_agree_with_a_stepped_ray_tube():
    z = np.r_[0, np.geomspace(0.05, 600, 200)]
    flight, microphone = Trajectory.straight((-700, 150, 220), (60, 5, 6), -30, 30), np.array([0, 0, 1.2])
    made = scene(z, 345 - 0.006 * z, flight, microphone, wind_east=np.log1p(z / 0.05), wind_north=0.02 * z)
    air = made.atmosphere
    ray = eigenrays(made, np.zeros(1)).isel(microphone=0, time=0, ray=0)
    start, velocity = flight.state(-float(ray.travel_time))
    state = landing(air, start, ray)[0]
    assert np.linalg.norm(state[:3] - microphone) < 0.02

    def flow(place, normal):
        here = air.at([place[2]])
        return here.sound_speed[0], np.array(
            [here.wind_east[0], here.wind_north[0], 0]
        ) @ normal / here.sound_speed[0]

    normal = wave_normal(air, start[2], float(ray.departure_elevation), float(ray.departure_azimuth))
    speed, mach = flow(start, normal)
    assert ray.ray_doppler_factor == pytest.approx(
        (1 + mach) / (1 + mach - velocity @ normal / speed), rel=1e-5
    )

    # Blokhintsev: p² × wavefront area × (1 + M·n)² / ρc is the same all along a tube.
    sides = np.linalg.svd(normal[None])[2][1:] * 1e-4
    ends = [
        [
            fly(table_of(air), start, normal + sign * side, float(ray.travel_time), np.inf)[0][:3]
            for sign in (1, -1)
        ]
        for side in sides
    ]
    area = np.linalg.norm(np.cross(*((a - b) / 2e-4 for a, b in ends)))
    there, mach_there = flow(microphone, state[3:])
    near_source = 1 / (1 + mach) ** 2  # pressure × cτ for a source of volume in uniform wind
    wanted = near_source * (1 + mach) / (1 + mach_there) * np.sqrt(there / speed / area)
    assert ray.amplitude == pytest.approx(wanted, rel=2e-3)
