"""Hypothesis as every test here uses it: the same examples in each run, and nothing stored."""

from random import Random

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

# For generators of whole books. A failing seed is printed, and makes that book again.
SEEDS = st.integers(0, 2**31 - 1)
RANDOMS = SEEDS.map(Random)


def examples(count, **more):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        **more,
    )


def for_seeds(count):
    """Gives a test its `seed`. None is simpler than another, so a failing one is not shrunk."""
    return lambda test: examples(count, phases=[Phase.explicit, Phase.generate])(
        given(seed=SEEDS)(test)
    )
