import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import quad
from small import ask, scene

from propdata._physics.ground import Ground, spherical_reflection

DENSITY, SPEED = 1.2, 343.0
HERTZ = np.geomspace(20, 2e4, 31)
POROUS = [
    {"model": "slit-pore", "flow_resistivity": 2e5, "porosity": 0.4},
    {"model": "slit-pore", "flow_resistivity": 2e4, "porosity": 0.7, "thickness": 0.05},
    {"model": "delany-bazley", "flow_resistivity": 2e5},
    {"model": "miki", "flow_resistivity": 2e5},
    {"model": "variable-porosity", "flow_resistivity": 2e5, "porosity_rate": 50},
]


def impedance(frequency, **keys):
    return 1 / Ground(**keys).admittance(frequency, DENSITY, SPEED)


@pytest.mark.parametrize("keys", POROUS)
def test_porous_grounds_absorb_and_are_springs_at_low_frequency(keys):
    found = impedance(HERTZ, **keys)
    assert (found.real > 0).all()
    assert (found.imag[HERTZ < 500] > 0).all()
    assert np.isfinite(Ground(**keys).admittance(0.0, DENSITY, SPEED))


def test_slit_pore_limits():
    keys = {"model": "slit-pore", "flow_resistivity": 1e6, "porosity": 0.25}
    # Darcy flow with isothermal compression; then inviscid flow along tortuous pores.
    darcy = np.sqrt(1j * 1e6 / (1.4 * 0.25 * DENSITY * 2 * np.pi * 0.1))
    assert impedance(0.1, **keys) == pytest.approx(darcy, rel=1e-4)
    assert impedance(1e11, **keys) == pytest.approx(np.sqrt(4) / 0.25, rel=1e-3)
    assert impedance(1e11, **keys, tortuosity=2) == pytest.approx(np.sqrt(2) / 0.25, rel=1e-3)


@pytest.mark.parametrize("frequency", [1e-3, 30.0, 1000.0, 2e4])
def test_slit_pore_equals_the_sum_over_the_modes_of_a_slit(frequency):
    resistivity, porosity, tortuosity = 3e5, 0.3, 2.0
    modes = (np.pi * (np.arange(20000) + 0.5)) ** 2
    shear = 3 * DENSITY * 2 * np.pi * frequency * tortuosity / (porosity * resistivity)
    flow, heat = (np.sum(2 / modes * -1j * s / (modes - 1j * s)) for s in (shear, 0.71 * shear))
    expected = np.sqrt(tortuosity / flow / (1.4 - 0.4 * heat)) / porosity
    keys = {"flow_resistivity": resistivity, "porosity": porosity, "tortuosity": tortuosity}
    assert impedance(frequency, model="slit-pore", **keys) == pytest.approx(expected, rel=1e-8)


def test_a_thin_layer_is_an_isothermal_spring_and_a_thick_one_a_half_space():
    keys = {"model": "slit-pore", "flow_resistivity": 2e4, "porosity": 0.6}
    spring = 1j * SPEED / (1.4 * 0.6 * 2 * np.pi * 0.01)
    assert impedance(1.0, **keys, thickness=0.01) == pytest.approx(spring, rel=1e-3)
    np.testing.assert_allclose(impedance(HERTZ, **keys, thickness=50), impedance(HERTZ, **keys), rtol=1e-9)


def test_empirical_grounds_match_their_forms_in_si_units():
    ratio = HERTZ / 2e5
    bazley = 1 + 0.0511 * ratio**-0.75 + 0.0768j * ratio**-0.73
    miki = 1 + (0.0699 + 0.107j) * ratio**-0.632
    np.testing.assert_allclose(impedance(HERTZ, **POROUS[2]), bazley, rtol=2e-3)
    np.testing.assert_allclose(impedance(HERTZ, **POROUS[3]), miki, rtol=2e-3)


def test_variable_porosity_matches_its_usual_numerical_form():
    expected = 0.436 * (1 + 1j) * np.sqrt(2e5 / HERTZ) + 9.74j * 50 / HERTZ
    np.testing.assert_allclose(impedance(HERTZ, **POROUS[4]), expected, rtol=3e-3)


def test_rigid_and_given_grounds():
    assert not Ground(model="rigid").admittance(HERTZ, DENSITY, SPEED).any()
    np.testing.assert_allclose(impedance(HERTZ, model="impedance", impedance=(12.81, 11.62)), 12.81 + 11.62j)


def test_a_resistivity_in_kilopascals_needs_its_unit():
    with pytest.raises(ValidationError, match="Write 200000"):
        Ground(model="miki", flow_resistivity=200)
    stated = impedance(HERTZ, model="miki", flow_resistivity=200, flow_resistivity_unit="cgs")
    np.testing.assert_allclose(stated, impedance(HERTZ, **POROUS[3]))


def sommerfeld(wavenumber, distance, heights, admittance):
    """Give Q from the exact sum of plane waves, less the rigid ground's, which is the image source."""
    from scipy.special import j0

    def waves(sine, cosine):
        phase = np.exp(1j * wavenumber * heights * cosine)
        return -2 * admittance / (cosine + admittance) * j0(wavenumber * distance * sine) * phase * sine

    options = {"complex_func": True, "limit": 4000}
    travelling = 1j * quad(lambda a: waves(np.sin(a), np.cos(a)), 0, np.pi / 2, **options)[0]
    last = np.arcsinh(25 / (wavenumber * heights))
    evanescent = quad(lambda a: waves(np.cosh(a), 1j * np.sinh(a)), 0, last, **options)[0]
    path = np.hypot(distance, heights)
    return 1 + wavenumber * (travelling + evanescent) * path * np.exp(-1j * wavenumber * path)


@pytest.mark.parametrize(
    ("frequency", "distance", "heights", "ground"),
    [
        (100, 200, 6.0, 12.81 + 11.62j),
        (100, 100, 1.0, 12.81 + 11.62j),
        (500, 50, 2.0, 7 + 7j),
        (1000, 30, 6.0, 5.96 + 2.46j),
        (250, 40, 60.0, 9 + 10j),
        (200, 60, 1.0, 3 + 9j),  # a strong surface wave
    ],
)
def test_spherical_reflection_matches_the_sommerfeld_integral(frequency, distance, heights, ground):
    wavenumber, path = 2 * np.pi * frequency / SPEED, np.hypot(distance, heights)
    found = spherical_reflection(heights / path, 1 / ground, wavenumber * path)
    assert found == pytest.approx(sommerfeld(wavenumber, distance, heights, 1 / ground), abs=0.01)


def test_spherical_reflection_limits():
    assert spherical_reflection(0.0, 0j, 100.0) == 1
    admittance = 1 / (6 + 5j)
    plane = (0.5 - admittance) / (0.5 + admittance)
    assert spherical_reflection(0.5, admittance, 1e8) == pytest.approx(plane, abs=1e-6)


@pytest.mark.parametrize("model", ["heuristic", "rays", "ffp", "pe", "hybrid", "engineering"])
def test_a_layer_that_gives_out_energy_earns_a_warning(model):
    def warnings(material, frequencies):
        ground = {"model": material, "flow_resistivity": 3e4, "thickness": 0.05}
        place = scene([0, 1], 343, (0, 0, 2), (100, 0, 1), ground=ground)
        return ask(model, place, frequencies).attrs.get("warnings", "")

    assert impedance(50.0, model="delany-bazley", flow_resistivity=3e4, thickness=0.05).real < 0
    assert warnings("delany-bazley", [20, 50, 200]).count("gives out energy up to 50 Hz") == 1
    assert not warnings("delany-bazley", [200])
    assert not warnings("miki", [20, 50, 200])
