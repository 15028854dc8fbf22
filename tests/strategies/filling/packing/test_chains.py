from random import Random

import numpy as np

from strategies.filling.packing.catalogue import Catalogue
from strategies.filling.packing.chains import chain_floors, plan_chains
from strategies.filling.packing.instance import Instance
from tests.strategies.filling.packing.books import cheapest_by_cleans, tiny


def three_types_of_six_hours() -> Instance:
    return Instance((1,) * 18, (0, 1, 2) * 6, window=10, clean=24, same=0, different=1)


def test_two_blocks_for_three_such_types_split_one_of_them() -> None:
    floors = chain_floors(Catalogue(three_types_of_six_hours()), np.array([1, 2, 3]))
    assert floors.tolist() == [np.inf, 4, 3]


def test_types_whose_idle_ends_add_up_to_a_block_are_chained() -> None:
    chains = plan_chains(three_types_of_six_hours(), {0: 16, 1: 9, 2: 12}, Random(0))
    assert sorted(map(sorted, chains)) == [[0, 2], [1]]


def test_chain_floors_hold_for_every_number_of_cleans() -> None:
    for instance in map(tiny, range(1000, 1300)):
        if instance.fills:
            catalogue = Catalogue(instance)
            for cleans, cheapest in cheapest_by_cleans(instance).items():
                level = np.array([cleans])
                (setups,) = chain_floors(catalogue, level)
                assert catalogue.cost(level, np.array(int(setups)))[0] <= cheapest, instance
