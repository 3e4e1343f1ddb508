"""The constants that set how a structure is sampled. None of them biases a figure."""

from __future__ import annotations

import math

from crackplan.engine.stopping import FEWEST_POINTS

REPLICATES = 16  # independent shifts of the lattice, which gains more from nodes than from shifts
TINY = 1e-200  # stands for a likelihood of zero, so that it can be divided out again
COMPARING_PRECISION = 0.03  # of a detail judged alone, which is shown only to compare with
CROSS_CHECK_PRECISION = 0.05  # of a calendar of campaigns as fixed plans
SURPRISING_SCORE = 3.0  # of a common factor, in prior standard deviations

# The trial runs.
MOST_ROUNDS = 8  # of locating, and of exploring; each can move by several standard deviations
LOCATING_WIDTH = 1.3  # times the posterior's standard deviation, which may still be too small
EXPLORING_WIDTH = 2.5  # reaches about seven standard deviations, where 1e-12 lies
TAIL_WIDTH = 2.2  # puts about 2% of a posterior's points beyond five standard deviations
LOCATED_SHARE = 0.1  # of the nodes must be effective for the posterior to count as found
FEWEST_NODES = 3.0  # effective ones, for the place of a failure to count as found
SETTLED = 0.5  # standard deviations; a smaller move of the nodes is not worth another round
NEGLIGIBLE = 1e-12  # a smaller probability is reported with whatever error it happens to get
FAINTEST = 1e-30  # a smaller one is not even looked for

# Shares of the variance that the precision allows. A trial overstates the noise about threefold,
# since it cannot see how Sobol' points even out from node to node.
LIKELIHOOD_SHARE, OWN_SHARE = 0.5, 1.0
ALLOWED_ERRORS = (1.0, 1.5)  # times the precision: for the whole life, and for the worst year
# The relative variance of the product of all likelihoods at a node. Much more would let a few
# nodes take all the weight.
MOST_LIKELIHOOD_VARIANCE = 0.25
_MOST_POINTS = 2**14  # at one node; beyond that, more nodes serve better

# A run that misses the precision is repeated with more nodes, within these limits.
MARGIN = 0.8  # of the precision, aimed at so that one repeat is enough
MOST_GROWTH = 16  # of the nodes from one run to the next, whose error may be a poor guide
MOST_SECONDS, MOST_SECONDS_EACH = 20.0, 1.0  # of one core for a run, and more for each detail
MOST_NUMBERS = 2**23  # in one array over the nodes, which bounds the memory
ROW_LENGTH = 128  # about the numbers that one detail has at a node
FEWEST_EFFECTIVE = 32  # nodes of the posterior, below which the error bars are not to be trusted


def trial_nodes(dimensions: int) -> int:
    """Nodes in a trial run over so many factors."""
    return 32 << min(dimensions, 6)


def final_nodes(dimensions: int) -> int:
    """Nodes in each replicate of the first final run."""
    return 8 << min(dimensions, 6) if dimensions else 1


def posterior_nodes(dimensions: int) -> int:
    """Nodes in each replicate of a posterior that must resolve its tails for any plan."""
    return 64 << min(dimensions, 3)


def whole_points(wanted: float) -> int:
    """A number of points at a node that the engine can sample evenly."""
    return min(1 << round(math.log2(max(wanted, FEWEST_POINTS))), _MOST_POINTS)
