"""Dimensionless numbers, model laws and the impeller's inlet triangle.

Quantities go in as text with a unit, such as '1455 rpm'. They come out as numbers in SI.
The numbers are definitions, and hold for any positive values. They are in their modern forms, which the
tests check against the `fluids` library. The laws follow from them by Buckingham's theorem.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from daq.bench.units import UnitError, dimensions
from daq.errors import InputError, suggest
from daq.reduction.arrays import STANDARD_GRAVITY
from daq.tables.wording import typed

__all__ = [
    "InletTriangle",
    "PumpCoefficients",
    "PumpDuty",
    "Ratios",
    "buckingham",
    "euler",
    "froude",
    "froude_scaling",
    "inlet_triangle",
    "mach",
    "pump_coefficients",
    "reynolds",
    "reynolds_scaling",
    "scale_pump",
    "weber",
]

_GRAVITY = f"{STANDARD_GRAVITY} m/s^2"
_UNITS = {
    "velocity": "m/s",
    "sound_speed": "m/s",
    "length": "m",
    "diameter": "m",
    "width": "m",
    "thickness": "m",
    "head": "m",
    "flow": "m^3/s",
    "power": "W",
    "speed": "rad/s",
    "density": "kg/m^3",
    "kinematic_viscosity": "m^2/s",
    "surface_tension": "N/m",
    "pressure_difference": "Pa",
    "gravity": "m/s^2",
}


def _si(**quantities: str) -> list[float]:
    values = []
    for name, text in quantities.items():
        kind = name.removeprefix("to_")
        unit, may_be_zero = _UNITS[kind], kind in ("flow", "thickness", "pressure_difference")
        values.append(typed(name, text, unit, "rpm" if kind == "speed" else unit, zero=may_be_zero))
    return values


def _positive(**ratios: float) -> None:
    for name, ratio in ratios.items():
        if not (isinstance(ratio, int | float) and 0 < ratio < math.inf):
            raise InputError(f"{name} must be a number above zero, not {ratio!r}")


def reynolds(velocity: str, length: str, kinematic_viscosity: str) -> float:
    """Re = vL/ν, for a Newtonian fluid.

    >>> round(reynolds("2 m/s", "50 mm", "1 cSt"))
    100000
    """
    v, size, nu = _si(velocity=velocity, length=length, kinematic_viscosity=kinematic_viscosity)
    return v * size / nu


def froude(velocity: str, length: str, gravity: str = _GRAVITY) -> float:
    """Fr = v/√(gL), for flow with a free surface."""
    v, size, g = _si(velocity=velocity, length=length, gravity=gravity)
    return v / math.sqrt(g * size)


def mach(velocity: str, sound_speed: str) -> float:
    """Ma = v/c. Below about 0.3, a gas flows as if incompressible."""
    v, c = _si(velocity=velocity, sound_speed=sound_speed)
    return v / c


def weber(velocity: str, length: str, density: str, surface_tension: str) -> float:
    """We = ρv²L/σ. Some older texts use its square root."""
    v, size, rho, sigma = _si(
        velocity=velocity, length=length, density=density, surface_tension=surface_tension
    )
    return rho * v**2 * size / sigma


def euler(pressure_difference: str, velocity: str, density: str) -> float:
    """Eu = Δp/ρv². Some older texts use v/√(2Δp/ρ), which is 1/√(2·Eu)."""
    drop, v, rho = _si(pressure_difference=pressure_difference, velocity=velocity, density=density)
    return drop / (rho * v**2)


class Ratios(NamedTuple):
    """Each is the full-size value over the model's."""

    length: float
    velocity: float
    time: float
    flow: float
    pressure: float
    force: float
    power: float


def _ratios(length: float, velocity: float, density: float) -> Ratios:
    pressure, flow = density * velocity**2, velocity * length**2
    return Ratios(length, velocity, length / velocity, flow, pressure, pressure * length**2, pressure * flow)


def froude_scaling(length: float, density: float = 1.0) -> Ratios:
    """At equal Froude numbers, from the ratios of length and density: for waves, weirs and sumps.

    Velocity and time scale by √L, flow by L^2.5 and force by ρL³, while viscosity and surface tension
    matter in neither.

    >>> round(16 * froude_scaling(15).force)
    54000
    """
    _positive(length=length, density=density)
    return _ratios(length, math.sqrt(length), density)


def reynolds_scaling(length: float, kinematic_viscosity: float = 1.0, density: float = 1.0) -> Ratios:
    """At equal Reynolds numbers, from the ratios of length, viscosity and density: for full pipes.

    Velocity scales by ν/L, flow by νL and force by ρν², if the roughness is to scale too.
    """
    _positive(length=length, kinematic_viscosity=kinematic_viscosity, density=density)
    return _ratios(length, kinematic_viscosity / length, density)


class PumpCoefficients(NamedTuple):
    flow: float  # φ = Q/ωD³
    head: float  # ψ = gH/ω²D²
    power: float | None  # P/ρω³D⁵


def pump_coefficients(
    *,
    flow: str,
    head: str,
    speed: str,
    diameter: str,
    power: str | None = None,
    density: str | None = None,
    gravity: str = _GRAVITY,
) -> PumpCoefficients:
    """φ = Q/ωD³, ψ = gH/ω²D² and P/ρω³D⁵, which needs `density`.

    They are equal between similar pumps at like points, with no cavitation and at high Reynolds numbers.
    """
    q, h, omega, d, g = _si(flow=flow, head=head, speed=speed, diameter=diameter, gravity=gravity)
    coefficient = None
    if power is not None:
        if density is None:
            raise InputError("the power coefficient needs `density`; give it, like '998 kg/m^3'")
        p, rho = _si(power=power, density=density)
        coefficient = p / (rho * omega**3 * d**5)
    return PumpCoefficients(q / (omega * d**3), g * h / (omega * d) ** 2, coefficient)


class PumpDuty(NamedTuple):
    flow: float
    head: float
    power: float | None


def scale_pump(
    *,
    flow: str,
    head: str,
    speed: str,
    diameter: str,
    power: str | None = None,
    to_speed: str | None = None,
    to_diameter: str | None = None,
    density_ratio: float = 1.0,
) -> PumpDuty:
    """The like point of a pump of the same shape throughout. It does not hold for a trimmed impeller.

    At equal `pump_coefficients`, Q goes as nD³, H as n²D², and P as ρn³D⁵.
    """
    _positive(density_ratio=density_ratio)
    q, h, n1, d1 = _si(flow=flow, head=head, speed=speed, diameter=diameter)
    n2, d2 = _si(to_speed=to_speed or speed, to_diameter=to_diameter or diameter)
    n, d = n2 / n1, d2 / d1
    scaled = None if power is None else _si(power=power)[0] * density_ratio * n**3 * d**5
    return PumpDuty(q * n * d**3, h * (n * d) ** 2, scaled)


def buckingham(variables: Mapping[str, str], repeating: Sequence[str] = ()) -> list[dict[str, Fraction]]:
    """The dimensionless groups of `variables`, given by name with a unit each.

    A group maps names to powers. Each has one of the non-repeating variables, to the power 1. The
    repeating variables are those named, and then the first that are independent of them.

    >>> (group,) = buckingham({"Q": "m^3/s", "h": "m", "v": "m/s"})
    >>> {name: int(power) for name, power in group.items()}
    {'v': 1, 'Q': -1, 'h': 2}
    """
    for name in set(repeating) - variables.keys():
        raise InputError(f"repeating: no variable is named '{name}'; {suggest(name, variables)}")
    groups = []
    # Gaussian elimination: each entry is a product of variables, with the dimensions that it has left.
    basis: list[tuple[str, dict[str, Fraction], dict[str, Fraction]]] = []
    for name in dict.fromkeys([*repeating, *variables]):
        try:
            left = {base: Fraction(power) for base, power in dimensions(variables[name]).items()}
        except UnitError as error:
            raise InputError(f"{name}: {error}") from None
        product = {name: Fraction(1)}
        for pivot, its_dimensions, its_product in basis:
            times = left.get(pivot, 0) / its_dimensions[pivot]
            left, product = _less(left, its_dimensions, times), _less(product, its_product, times)
        if left:
            basis.append((next(iter(left)), left, product))
        elif name in repeating:
            raise InputError(f"repeating: '{name}' is not independent of those before it; choose another")
        else:
            groups.append(product)
    return groups


def _less(powers: dict[str, Fraction], other: dict[str, Fraction], times: Fraction) -> dict[str, Fraction]:
    result = {key: powers.get(key, 0) - times * other.get(key, 0) for key in powers | other}
    return {key: power for key, power in result.items() if power}


class InletTriangle(NamedTuple):
    meridional_velocity: float
    blade_speed: float
    relative_velocity: float
    angle_degrees: float  # β1, from the tangent


def inlet_triangle(
    *, flow: str, speed: str, diameter: str, width: str, blades: int = 0, thickness: str = "0 mm"
) -> InletTriangle:
    """With no pre-swirl: v_m = Q/((πD − Z·s)·B), u = ωD/2 and tan β = v_m/u.

    It is continuity through the inlet, for a uniform flow and Z·s < πD. `thickness` is what one
    blade takes up of the circumference.
    """
    q, omega, d, b, s = _si(flow=flow, speed=speed, diameter=diameter, width=width, thickness=thickness)
    if not isinstance(blades, int) or blades < 0:
        raise InputError(f"blades must be a whole number, not {blades!r}")
    if blades * s >= math.pi * d:
        raise InputError(f"{blades} blades of {thickness} close the whole inlet; check their thickness")
    meridional, blade = q / ((math.pi * d - blades * s) * b), omega * d / 2
    angle = math.degrees(math.atan2(meridional, blade))
    return InletTriangle(meridional, blade, math.hypot(meridional, blade), angle)
