"""A well-tuned Numba loop for rare-failure.toml: prange, fastmath, a Generator for each chunk, no
pow, and the PoD tested with an exponential variate."""

import math

import numba
import numpy as np

CHUNKS = 16
LN_C, LN_C_SD = -12.74 * math.log(10), 0.11 * math.log(10)
GAIN = 5e6 * (21.03 * math.sqrt(math.pi)) ** 3 / 2
FAILED = 1 / math.sqrt(25)


@numba.njit(fastmath=True, error_model="numpy")
def _chunk(generator, samples, times):
    failures = 0
    for _ in range(samples):
        factor = 1 + 0.15 * generator.standard_normal()
        rate = (
            GAIN * math.exp(LN_C + LN_C_SD * generator.standard_normal()) * factor * factor * factor
        )
        level, now = 1 / math.sqrt(0.043 * generator.standard_exponential()), 0.0
        for time in times:
            level -= rate * (time - now)
            now = time
            if level <= FAILED:
                break
            if 0.89 * generator.standard_exponential() * level * level < 1:
                level = 1 / math.sqrt(0.043 * generator.standard_exponential())
        failures += level - rate * (20 - now) <= FAILED
    return failures


@numba.njit(parallel=True, fastmath=True)
def _all(generators, samples, times):
    failures = 0
    for k in numba.prange(len(generators)):
        failures += _chunk(generators[np.int64(k)], samples, times)
    return failures


def failure_probability(samples: int, times: list[float], seed: int) -> float:
    seeds = np.random.SeedSequence(seed).spawn(CHUNKS)
    generators = numba.typed.List([np.random.Generator(np.random.SFC64(s)) for s in seeds])
    return _all(generators, samples // CHUNKS, np.array(times, dtype=float)) / samples
