"""The `update` command."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.depth_bands import DepthBand, depth_bands
from crackplan.analyses.evaluate import evaluate
from crackplan.analyses.evaluation import fields_of
from crackplan.analyses.forecast import Forecast, forecast, forecast_by_chains
from crackplan.analyses.summary import LEVELS, Summary, summarise
from crackplan.analyses.update.result import Inference, Update, UpdatedCorrelation, UpdatedInput
from crackplan.engine.cracks import Cracks, cracks_at
from crackplan.engine.evidence import POORLY_MIXED
from crackplan.engine.lowering import DRIFT, Lowered, lower
from crackplan.engine.population import resample
from crackplan.engine.settings import (
    DEFAULT_PRECISION,
    DEFAULT_SEED,
    Progress,
    Settings,
    whole_number,
)
from crackplan.errors import StudyError
from crackplan.model import Distribution, Study
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import Input

_CHAINS, _BURN_IN = 64, 2000  # the engine walks 64 chains in the time of one
_MOST_DRAWS = 2**22  # over all chains
_PRIOR_ALLOWANCE = 2.0  # times the precision: the prior's life is only for comparison
_KEPT_PER_BATCH = 1024  # draws handed to the user: enough for a histogram
_BAND_DRAWS, _BAND_DATES = 2048, 41  # enough for a smooth chart
_NO_FINDINGS = "The study has no findings, so {}. Add [[findings]], or give a log with --findings."
_PRIOR = "this is the prior, and the remaining life is that of a new detail"
_SURVIVAL_ONLY = "all that is known is that the detail has survived until today"


def update(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    sampler: str = "auto",
    chains: int | None = None,
    burn_in: int | None = None,
    draws: int | None = None,
    progress: Progress | None = None,
) -> Update:
    """Update the inputs, the crack size (mm) and the remaining life (years) on the findings.

    The result also evaluates what is left of the plan. `precision` is the relative standard error
    wanted of the failure probability and of the life's percentiles. With `sampler="metropolis"`,
    each of `chains` (default 64) drops its first `burn_in` steps (default 2000), and then keeps
    `draws` (default: as many as the precision needs). The other arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    chains, burn_in, draws = _checked_chains(sampler, chains, burn_in, draws)
    study.require_precise("update")
    evaluation = evaluate(
        study,
        precision=precision,
        seed=seed,
        threads=threads,
        progress=settings.within(0, 0.4, "Evaluating").progress,
    )
    lowered, drawing = lower(study), settings.within(0.4, 1, "Updating")
    if sampler == "metropolis" and lowered.dimensions:
        found = forecast_by_chains(lowered, drawing, chains=chains, burn_in=burn_in, draws=draws)
    else:
        found = forecast(lowered, drawing)
    prior = found
    if study.findings or study.today:
        looser = replace(settings, precision=_PRIOR_ALLOWANCE * settings.precision, progress=None)
        prior = forecast(lower(study.replace({"findings": None, "today": None})), looser)

    notes = found.warnings(settings.precision)
    if not study.findings:
        notes.insert(0, _NO_FINDINGS.format(_SURVIVAL_ONLY if study.today else _PRIOR))
    shared = fields_of(evaluation)
    shared |= {
        "warnings": tuple(dict.fromkeys((*evaluation.warnings, *notes))),
        "samples": evaluation.samples + found.samples + (0 if prior is found else prior.samples),
        "precision_met": evaluation.precision_met and found.shortfall(settings.precision) <= 1,
    }
    cracks = cracks_at(lowered, found.points, settings, [lowered.now], misses=False)
    values, kept = _values(found, cracks), _equally_weighted(found, settings)
    priors = {key: prior for key, prior in _priors(lowered).items() if key != DRIFT}
    sizes = {
        key: summarise(values[key], found.weights) for key in values if key.startswith("crack_")
    }
    return Update(
        **shared,
        time=lowered.now,
        remaining_life=found.life,
        prior_life=prior.life,
        crack_depth=sizes["crack_depth"],
        crack_length=sizes.get("crack_length"),
        inputs=tuple(
            UpdatedInput(
                key=key, prior=_exact(distribution), posterior=summarise(values[key], found.weights)
            )
            for key, distribution in priors.items()
        ),
        correlations=_correlations(found, cracks, priors),
        bands=_bands(found, settings),
        inference=Inference(
            sampler=found.route,
            chains=found.chains,
            effective_sample_size=found.effective_size,
            r_hat=found.r_hat,
            converged=found.converged and POORLY_MIXED not in evaluation.warnings,
        ),
        _priors=tuple(priors.values()),
        _draws=tuple((key, column[kept]) for key, column in values.items()),
    )


def _checked_chains(
    sampler: object, chains: int | None, burn_in: int | None, draws: int | None
) -> tuple[int, int, int | None]:
    if sampler not in ("auto", "metropolis"):
        raise StudyError(f"sampler is {sampler!r}; choose from 'auto', 'metropolis'")
    options = {"chains": chains, "burn_in": burn_in, "draws": draws}
    given = [name for name, value in options.items() if value is not None]
    if given and sampler == "auto":
        remedy = "choose sampler 'metropolis', or leave it out"
        raise StudyError(
            f"{name} is {options[name]!r}, but there are no chains; {remedy}" for name in given
        )
    chains = whole_number("chains", _CHAINS if chains is None else chains, 2, 4096)
    burn_in = whole_number("burn_in", _BURN_IN if burn_in is None else burn_in, 0, 10**7)
    if draws is not None:
        draws = whole_number("draws", draws, 16, _MOST_DRAWS // chains)
    return chains, burn_in, draws


def _priors(lowered: Lowered) -> dict[str, Distribution]:
    """The present crack's random inputs. After a repair, its kind may set the initial crack."""
    study, priors = lowered.study, dict[str, Input](lowered.random)
    for finding in [each for each in study.findings if each.repaired][-1:]:
        if (initial := study.repair_kinds()[study.kind_of(finding)].initial_crack) is not None:
            priors["detail.initial_crack"] = initial
    return {
        key: prior
        for key, prior in priors.items()
        if isinstance(prior, Distribution) and not prior.is_fixed()
    }


def _values(found: Forecast, cracks: Cracks) -> dict[str, Floats]:
    scores = dict(zip(found.lowered.random, cracks.scores.T, strict=True))
    values = {key: prior.from_normal(scores[key]) for key, prior in _priors(found.lowered).items()}
    values |= {"remaining_life": found.years_left, "crack_depth": cracks.depth[:, 0]}
    return values | ({"crack_length": cracks.length[:, 0]} if cracks.length.size else {})


def _exact(distribution: Distribution) -> Summary:
    scores = [NormalDist().inv_cdf(level) for level in LEVELS.values()]
    return Summary(
        mean=distribution.expected_value(),
        sd=distribution.standard_deviation(),
        **dict(zip(LEVELS, distribution.from_normal(scores).tolist(), strict=True)),
    )


def _correlations(
    found: Forecast, cracks: Cracks, keys: Collection[str]
) -> tuple[UpdatedCorrelation, ...]:
    stated = {frozenset(p.between): p.coefficient for p in found.lowered.study.correlations}
    weights, standard = found.weights, {}
    for key, scores in zip(found.lowered.random, cracks.scores.T, strict=True):
        if key in keys:
            centred = scores - weights.mean(scores)[0]
            standard[key] = centred / (math.sqrt(weights.mean(np.square(centred))[0]) or 1.0)
    pairs = []
    for (first, x), (second, y) in combinations(standard.items(), 2):
        value = float((weights.share * x * y).sum())
        influence = x * y - value / 2 * (x * x + y * y)
        pairs.append(
            UpdatedCorrelation(
                between=(first, second),
                prior=stated.get(frozenset((first, second)), 0.0),
                posterior=min(max(value, -1.0), 1.0),
                posterior_standard_error=weights.mean(influence)[1],
            )
        )
    return tuple(pairs)


def _equally_weighted(found: Forecast, settings: Settings) -> NDArray[np.intp]:
    """Indices by chain and draw. Weighted points give no more draws than they are worth."""
    weights = found.weights
    if found.route == "metropolis":
        return np.arange(len(weights.share)).reshape(found.chains, -1)
    count = max(min(round(weights.effective / found.chains), _KEPT_PER_BATCH), 1)
    rows = []
    for chain in range(found.chains):
        start, stop = np.searchsorted(weights.batch, (chain, chain + 1))
        stream = settings.branch(f"draws {chain}")
        rows.append(start + resample(weights.share[start:stop], count, stream))
    return np.stack(rows)


def _bands(found: Forecast, settings: Settings) -> tuple[DepthBand, ...]:
    """The present crack's depth, from its start until most have failed or the service life ends."""
    lowered, study = found.lowered, found.lowered.study
    born = max((finding.time for finding in study.findings if finding.repaired), default=0.0)
    end = min(study.service_life, lowered.now + (found.life.p95 or math.inf))
    dates = sorted({*np.linspace(born, end, _BAND_DATES).tolist(), lowered.now})
    points = found.points[resample(found.weights.share, _BAND_DRAWS, settings.branch("bands"))]
    return depth_bands(dates, cracks_at(lowered, points, settings, dates, misses=False).depth)
