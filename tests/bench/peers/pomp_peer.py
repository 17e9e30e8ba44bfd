"""The school outbreak in pypomp, with its fast, approximate binomial draws."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import pandas
import pypomp
from jax.scipy.special import gammaln
from pypomp.random.binom import fast_binomial

Values = dict[str, Any]
SIZE = 10.0


def start(theta_: Values, key: Any, covars: Any, t0: Any) -> Values:
    return {"S": 762.0, "I": 1.0}


def step(X_: Values, theta_: Values, key: Any, covars: Any, t: Any, dt: Any) -> Values:
    infection_key, recovery_key = jax.random.split(key)
    infections = fast_binomial(infection_key, X_["S"], -jnp.expm1(-dt * theta_["beta"] * X_["I"] / 763))
    recoveries = fast_binomial(recovery_key, X_["I"], -jnp.expm1(-dt * theta_["gamma"]))
    return {"S": X_["S"] - infections, "I": X_["I"] + infections - recoveries}


def ln_density(Y_: Values, X_: Values, theta_: Values, covars: Any, t: Any) -> Any:
    count = Y_["in_bed"]
    mean = jnp.maximum(X_["I"], 1e-10)
    ln_choose = gammaln(count + SIZE) - gammaln(SIZE) - gammaln(count + 1)
    return ln_choose + SIZE * jnp.log(SIZE / (SIZE + mean)) + count * jnp.log(mean / (SIZE + mean))


def particle_filter(counts: list[int], beta: float, gamma: float, particles: int) -> Callable[[int], float]:
    """From a seed to a log-likelihood, with four steps a day. The first call compiles it."""
    model = pypomp.Pomp(
        ys=pandas.DataFrame({"in_bed": map(float, counts)}, index=[float(day) for day in range(1, len(counts) + 1)]),
        theta=pypomp.PompParameters({"beta": beta, "gamma": gamma}),
        statenames=["S", "I"],
        t0=0.0,
        rinit=start,
        rproc=step,
        dmeas=ln_density,
        nstep=4,
    )

    def estimate(seed: int) -> float:
        model.pfilter(J=particles, key=jax.random.key(seed))
        return float(model.results_history[-1].logLiks.values.item())

    return estimate
