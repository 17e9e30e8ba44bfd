"""The benchmark's models, written again for the peers, on numbers or on symbols."""

import math
from dataclasses import dataclass, field
from typing import Any, Callable, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
# Takes time, the state, the parameters by name, and a module that has `cos` and `sum`.
Equations = Callable[[Any, Any, dict[str, Any], Any], list[Any]]

RUNS = 32
PATCHES = 33


@dataclass
class Problem:
    name: str
    equations: Equations
    parameters: dict[str, float]
    varied: str
    start: list[float]
    end: float
    # Each event's time, and the matrix and offset of the affine map that it applies to the state.
    jumps: list[tuple[float, Array, Array]] = field(default_factory=list)

    def values(self) -> list[float]:
        """The varied parameter's value in each run."""
        return list(self.parameters[self.varied] * np.linspace(0.8, 1.25, RUNS))

    def legs(self) -> list[tuple[float, Array | None, Array | None]]:
        return [*self.jumps, (self.end, None, None)]


def extended_ross(t: Any, y: Any, p: dict[str, Any], m: Any) -> list[Any]:
    s, e, i, r, sm, em, im = y
    humans = p["b"] * p["beta_h"] * (s * (im / (1 + p["nu_h"] * im)))
    mosquitoes = p["b"] * p["beta_m"] * (sm * (i / (1 + p["nu_m"] * i)))
    return [
        p["Lambda_h"] - humans - p["mu_h"] * s + p["omega"] * r,
        humans - (p["alpha_h"] + p["mu_h"]) * e,
        p["alpha_h"] * e - (p["r"] + p["sigma_h"] + p["mu_h"]) * i,
        p["r"] * i - (p["omega"] + p["mu_h"]) * r,
        p["Lambda_m"] - mosquitoes - p["mu_m"] * sm,
        mosquitoes - (p["alpha_m"] + p["mu_m"]) * em,
        p["alpha_m"] * em - (p["sigma_m"] + p["mu_m"]) * im,
    ]


def herbal(t: Any, y: Any, p: dict[str, Any], m: Any) -> list[Any]:
    s, e, mild, severe, r, sm, em, im = y
    humans = p["b"] * p["beta_h"] * (s * (im / (1 + p["e"] * im)))
    reservoir = p["beta_1m"] * (mild / (1 + p["e"] * mild)) + p["beta_2m"] * (severe / (1 + p["e"] * severe))
    mosquitoes = p["b"] * (sm * reservoir)
    cure = p["g"] + p["phi"]
    return [
        p["Lambda_h"] - humans - p["mu_h"] * s + p["psi"] * r,
        humans - (p["alpha_h"] + p["mu_h"]) * e,
        p["alpha_h"] * e - (p["tau"] + cure + p["mu_h"]) * mild,
        p["tau"] * mild - (p["theta"] + p["delta_h"] + p["mu_h"]) * severe,
        cure * mild + p["theta"] * severe - (p["psi"] + p["mu_h"]) * r,
        p["Lambda_m"] - mosquitoes - p["mu_m"] * sm,
        mosquitoes - (p["alpha_m"] + p["mu_m"]) * em,
        p["alpha_m"] * em - p["mu_m"] * im,
    ]


def speir_sei(t: Any, y: Any, p: dict[str, Any], m: Any) -> list[Any]:
    """The model's two saturation constants are 0, so its quotients are left out."""
    s, e, i, r, protected, sm, em, im = y
    humans = p["b"] * p["beta_H"] * (s * im)
    mosquitoes = p["b"] * p["beta_M"] * (sm * i)
    return [
        p["pi_H"] - humans - (p["e"] + p["mu_H"]) * s + p["omega"] * r,
        humans - (p["epsilon_H"] + p["mu_H"]) * e,
        p["epsilon_H"] * e - (p["r"] + p["phi_H"] + p["mu_H"]) * i,
        p["r"] * i - (p["omega"] + p["mu_H"]) * r,
        p["e"] * s - p["mu_H"] * protected,
        p["pi_M"] - mosquitoes - p["mu_M"] * sm,
        mosquitoes - (p["epsilon_M"] + p["mu_M"]) * em,
        p["epsilon_M"] * em - (p["phi_M"] + p["mu_M"]) * im,
    ]


def hygiene(t: Any, y: Any, p: dict[str, Any], m: Any) -> list[Any]:
    su, sh, iu, ih, r, sv, iv = y
    n = m.sum([su, sh, iu, ih, r])
    share = iv / n
    unhygienic = p["b_1"] * p["beta_vh"] * (share * su)
    hygienic = (1 - p["zeta"]) * p["b_2"] * p["beta_vh"] * (share * sh)
    vectors = p["b_3"] * p["beta_hv"] * (sv * ((iu + p["rho"] * ih) / n))
    return [
        (1 - p["alpha"]) * p["Lambda_H"] - unhygienic - (p["tau_1"] + p["mu_H"]) * su + p["omega"] * r,
        p["alpha"] * p["Lambda_H"] - hygienic + p["tau_1"] * su - p["mu_H"] * sh + p["omega"] * r,
        unhygienic - (p["tau_2"] + p["theta_u"] + p["delta_u"] + p["mu_H"]) * iu,
        hygienic + p["tau_2"] * iu - (p["theta_h"] + p["delta_h"] + p["mu_H"]) * ih,
        p["theta_u"] * iu + p["theta_h"] * ih - (2 * p["omega"] + p["mu_H"]) * r,
        p["Lambda_v"] - vectors - p["mu_v"] * sv,
        vectors - p["mu_v"] * iv,
    ]


def seasonal(t: Any, y: Any, p: dict[str, Any], m: Any) -> list[Any]:
    s, e, i, protected, sm, em, im, nets = y
    bites = (1 - nets) / m.sum([s, e, i, protected])
    humans = p["biting"] * p["beta_h"] * (bites * im * s)
    mosquitoes = p["biting"] * p["beta_m"] * (bites * i * sm)
    births = p["emergence"] * (1 + p["swing"] * m.cos(2 * math.pi / 365 * (t - p["peak"])))
    return [
        p["omega"] * protected - humans,
        humans - p["alpha_h"] * e,
        p["alpha_h"] * e - p["r"] * i,
        p["r"] * i - p["omega"] * protected,
        births - mosquitoes - p["mu_m"] * sm,
        mosquitoes - (p["alpha_m"] + p["mu_m"]) * em,
        p["alpha_m"] * em - p["mu_m"] * im,
        -p["wear"] * nets,
    ]


def campaigns() -> list[tuple[float, Array, Array]]:
    nets = np.diag([1.0] * 7 + [0.0])
    drugs = np.diag([1 - 0.6] * 3 + [1.0] * 5)
    drugs[3, :3] = 0.6
    jumps = [(time, nets, 0.4 * np.eye(8)[7]) for time in (515.0, 1610.0)]
    jumps += [(time, drugs, np.zeros(8)) for time in (565.0, 930.0, 1295.0, 1660.0)]
    return sorted(jumps, key=lambda jump: jump[0])


WEIGHTS = 1 / (1 + np.subtract.outer(np.arange(PATCHES), np.arange(PATCHES)) ** 2)


def patches(t: Any, y: Any, p: dict[str, Any], m: Any) -> list[Any]:
    s = y[:PATCHES]
    i = y[PATCHES : 2 * PATCHES]
    if isinstance(y, np.ndarray):
        new = p["beta"] / 3000 * s * (WEIGHTS @ i)
        recovering = p["gamma"] * i
        return list(np.concatenate([-new, new - recovering, recovering]))
    forces = [m.sum([float(weight) * infected for weight, infected in zip(row, i)]) for row in WEIGHTS]
    new = [p["beta"] / 3000 * (susceptible * force) for susceptible, force in zip(s, forces)]
    recovering = [p["gamma"] * infected for infected in i]
    return [-infections for infections in new] + [gain - loss for gain, loss in zip(new, recovering)] + recovering


PROBLEMS = [
    Problem(
        "extended-ross",
        extended_ross,
        dict(Lambda_h=0.17, Lambda_m=1.7, b=0.01, beta_h=0.1, beta_m=0.3, mu_h=1e-4, mu_m=0.01, sigma_h=2e-5,
             sigma_m=0.05, alpha_h=0.2, alpha_m=0.33, r=0.012, omega=0.0011, nu_h=0.5, nu_m=0.01),
        "b",
        [700, 400, 250, 100, 90, 40, 20],
        300.0,
    ),
    Problem(
        "extended-ross-farago",
        extended_ross,
        dict(Lambda_h=0.0027, Lambda_m=0.027, b=0.01, beta_h=0.1, beta_m=0.3, mu_h=1e-4, mu_m=0.01, sigma_h=2e-5,
             sigma_m=0.5, alpha_h=0.067, alpha_m=0.029, r=0.012, omega=0.0011, nu_h=0.5, nu_m=0.01),
        "b",
        [10, 8, 3, 1, 1.3, 0.6, 0.4],
        300.0,
    ),
    Problem(
        "herbal",
        herbal,
        dict(Lambda_h=0.000215, Lambda_m=0.07, mu_h=0.0000548, mu_m=1 / 15, delta_h=0.001, b=0.12, beta_h=0.032,
             beta_1m=0.048, beta_2m=0.48, alpha_h=1 / 17, alpha_m=1 / 18, psi=1 / 730, e=0.25, g=0.25, phi=0.05,
             tau=0.4, theta=0.05),
        "b",
        [100, 20, 10, 5, 0, 1000, 20, 30],
        300.0,
    ),
    Problem(
        "speir-sei",
        speir_sei,
        dict(pi_H=0.000215, pi_M=0.07, b=0.12, beta_H=0.1, beta_M=0.09, mu_H=0.0000548, mu_M=1 / 15, phi_H=0.001,
             phi_M=0.01, epsilon_H=1 / 170, epsilon_M=1 / 18, r=0.05, omega=1 / 730, e=0.25),
        "b",
        [100, 20, 10, 0, 5, 1000, 20, 30],
        300.0,
    ),
    Problem(
        "hygiene",
        hygiene,
        dict(Lambda_H=100, Lambda_v=1000, alpha=0.46, tau_1=0.25, tau_2=0.5, delta_u=0.13, delta_h=0.06, b_1=0.17,
             b_2=0.1, b_3=0.12, beta_vh=0.03, beta_hv=0.09, zeta=0.08, rho=0.5, theta_u=0.05, theta_h=0.15,
             omega=0.7902, mu_H=0.00004, mu_v=0.0000569),
        "beta_vh",
        [40, 50, 60, 35, 40, 25, 20],
        300.0,
    ),
    Problem(
        "seasonal",
        seasonal,
        dict(biting=0.3, beta_h=0.1, beta_m=0.2, alpha_h=1 / 12, alpha_m=0.1, r=0.02, omega=1 / 30, emergence=4000,
             swing=0.8, peak=230, mu_m=0.1, wear=1 / 700),
        "biting",
        [9000, 0, 1000, 0, 20000, 0, 0, 0],
        1825.0,
        campaigns(),
    ),
    Problem(
        "patches",
        patches,
        dict(beta=0.3, gamma=0.1),
        "beta",
        [1000.0] * PATCHES + [10.0] + [0.0] * (2 * PATCHES - 1),
        100.0,
    ),
]
