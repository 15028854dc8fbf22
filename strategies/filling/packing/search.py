"""Branch and price on one instance: on the cleans first, then each type's setups, then pieces."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil, inf
from random import Random

import numpy as np

from strategies.filling.packing.branching import split_on_pieces, split_on_setups
from strategies.filling.packing.catalogue import Catalogue, Floats, Ints
from strategies.filling.packing.chains import chain_floors
from strategies.filling.packing.closing import candidates, settle
from strategies.filling.packing.dive import dive
from strategies.filling.packing.master import Master
from strategies.filling.packing.pricing import OutOfTime, check_clock
from strategies.filling.packing.progress import IMPOSSIBLE, Progress
from strategies.filling.packing.scope import Certificate, Scope
from strategies.milp import Status

_CONVERGED = 0.005  # setups between the LP's value and its bound
_WIDTHS = (16, 512, 8192)
_FIRST_PATTERNS = 3000  # in a MILP, at a node's first try
_MAX_PATTERNS = 30_000
_MAX_PENALTY = 1e5
_DIVE_EVERY = 6  # splits on pieces


@dataclass(eq=False)
class _Node:
    scope: Scope
    floor: int  # on the charged setups
    certificate: Certificate | None = None  # the latest without premiums, perhaps an ancestor's
    relaxed: bool = False
    setups: Ints | None = None  # by type, in the LP's solution, if they are whole
    depth: int = 0
    tries: int = 0


class Search:
    """`run` writes what it learns to `progress`, and may raise `OutOfTime`."""

    def __init__(self, progress: Progress, deadline: float, random: Random) -> None:
        self._progress, self._deadline, self._random = progress, deadline, random
        self.catalogue = catalogue = Catalogue(progress.instance)
        self._raise_floors(chain_floors(catalogue, progress.levels))
        check_clock(deadline)
        self._master = Master(catalogue, deadline, random.getrandbits(30))
        self._master.add(catalogue.patterns(progress.blocks))
        check_clock(deadline)
        self._whole = Scope.whole(catalogue, catalogue.setup_floors(catalogue.demand, True))
        self._nodes: dict[int, list[_Node]] = {}
        # With one setup to a block, fixing the cleans would leave the LP nothing to minimise.
        self._by_level = int(catalogue.most_setups(np.array(1))) > 1
        self._surveyed = self._by_level and len(progress.open_levels()) == 1
        self.certificate: Certificate | None = None
        self._piece_splits = 0
        self._owed_to_dives = 0.0  # seconds; dives get as long as fruitless MILPs have taken

    def run(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while self._progress.open_levels() and time.monotonic() < until:
            check_clock(self._deadline)
            self._step(seconds)

    def _step(self, seconds: float) -> None:
        """Do the most useful next piece of work, or about `seconds` of it."""
        until = time.monotonic() + seconds
        if not self._surveyed:
            self._surveyed = self._survey(until)
            return
        level, node = self._next_node()
        if node.relaxed:
            self._attack(level, node, seconds)
        elif self._relax(level, node, until):
            self._branch(level, node, seconds)
        self._lift(level)

    def worth(self) -> list[float] | None:
        """Each lot's share of the cost by the LP's prices, once there are any."""
        catalogue, instance = self.catalogue, self._progress.instance
        if self.certificate is None:
            return None
        unit = instance.setup or instance.clean - instance.same
        prices = (instance.same + unit * self.certificate.prices.lots).tolist()
        return [prices[catalogue.class_of[lot]] for lot in range(len(instance.fills))]

    def _survey(self, until: float) -> bool:
        """Solve the LP over all levels, which rules out most of them. False if unfinished."""
        master, progress = self._master, self._progress
        master.pose(self.catalogue.demand, True, self._whole)
        for certificate in master.generate(_WIDTHS[:1] if self._by_level else _WIDTHS[:2]):
            self.certificate = certificate
            self._raise_floors(certificate.setups(progress.levels))
            levels = progress.open_levels()
            if len(levels) <= self._by_level or master.slack(certificate) < _CONVERGED:
                break
            if time.monotonic() > until:
                return False
        return True

    def _next_node(self) -> tuple[int, _Node]:
        """The cheapest node, the deepest among equals. Nodes that resist make way for others."""
        choices = []
        for level in self._progress.open_levels():
            floor = self.catalogue.setups_at(level, int(self._progress.floors[level]))
            if level not in self._nodes:
                root = _Node(replace(self._whole, cleans=level), floor)
                if not self._by_level:
                    root.certificate, root.relaxed = self.certificate, True
                self._nodes[level] = [root]
            for node in self._nodes[level]:
                node.floor = max(node.floor, floor)
                if self._is_open(level, node):
                    choices.append((self._cost(level, node), level, node))
        costs = sorted({cost for cost, _, _ in choices})
        _, level, node = min(
            choices, key=lambda c: (c[2].tries + costs.index(c[0]), c[0], c[1], -c[2].depth)
        )
        return level, node

    def _cost(self, level: int, node: _Node) -> int:
        if node.floor > self.catalogue.most_setups(np.array(level)):
            return IMPOSSIBLE
        return int(self.catalogue.cost(np.array(level), np.array(node.floor)))

    def _is_open(self, level: int, node: _Node) -> bool:
        return self._progress.could_improve(self._cost(level, node), level)

    def _relax(self, level: int, node: _Node, until: float) -> bool:
        """Solve the node's LP. False if that closes the node, or is unfinished."""
        master = self._master
        master.pose(self.catalogue.demand, True, node.scope)
        widths = self._widths(node)
        for certificate in master.generate(widths):
            node.floor = max(node.floor, ceil(float(certificate.setups(level)) - 1e-6))
            if not node.depth:
                self._raise_floors(certificate.setups(self._progress.levels))
            if not self._is_open(level, node) or master.slack(certificate) < _CONVERGED:
                break
            if time.monotonic() > until:
                return False
            widths[:] = self._widths(node)
        node.relaxed = True
        if not certificate.prices.premiums:
            node.certificate = certificate
        return self._is_open(level, node)

    def _widths(self, node: _Node) -> list[int]:
        """Thorough pricing is worth its time only where it may lift the node's floor."""
        return list(_WIDTHS if self._master.objective > node.floor + 1e-4 else _WIDTHS[:1])

    def _branch(self, level: int, node: _Node, seconds: float) -> None:
        if self._master.strays:
            # The scope is probably empty, but by so little that the penalty did not close it.
            if node.scope.penalty < _MAX_PENALTY:
                node.scope = replace(node.scope, penalty=node.scope.penalty * 30)
                node.relaxed = False
            return
        scopes = split_on_setups(self._master)
        if not scopes:
            node.setups = np.round(self._master.setups_by_type).astype(np.int64)
            if not (scopes := split_on_pieces(self._master)):
                return
            self._piece_splits += 1
            if self._piece_splits % _DIVE_EVERY == 1:
                self._dive(level, node, seconds)
        self._nodes[level].remove(node)
        for scope in scopes:
            floor = max(node.floor, int(scope.fewest.sum()) - self.catalogue.fresh)
            self._nodes[level].append(_Node(scope, floor, node.certificate, depth=node.depth + 1))

    def _attack(self, level: int, node: _Node, seconds: float) -> None:
        """Try to reach the node's floor by a dive, or else to reach or lift it by a MILP."""
        began = time.monotonic()
        self._dive(level, node, seconds)
        dived, floor = time.monotonic(), node.floor
        self._owed_to_dives = max(0.0, self._owed_to_dives - (dived - began))
        if node.certificate and not self._owed_to_dives and self._is_open(level, node):
            with suppress(OutOfTime):
                self._settle(level, node, node.certificate, seconds)
            if node.floor == floor and self._is_open(level, node):
                self._owed_to_dives = time.monotonic() - dived
        node.tries += 1

    def _dive(self, level: int, node: _Node, seconds: float) -> None:
        scope, goal = self._aim(level, node)
        fixed = dive(self._master, scope, goal, self._random, time.monotonic() + seconds)
        self._progress.offer(self.catalogue.blocks(fixed))

    def _aim(self, level: int, node: _Node) -> tuple[Scope, float]:
        """The scope to dive into, and the LP's value at the node's floor."""
        weight = self._master.clean_weight
        if not self._by_level:
            return self._whole, node.floor + weight * level
        if node.setups is None or weight <= 0 or node.tries % 3 == 2:
            return node.scope, node.floor
        # With the setups pinned, the LP spends its freedom on keeping room in hand.
        return Scope(None, node.setups, node.setups, node.scope.limits), node.floor + weight * level

    def _settle(self, level: int, node: _Node, certificate: Certificate, seconds: float) -> None:
        deadline = min(self._deadline, time.monotonic() + seconds)
        gap = node.floor - float(certificate.setups(level))
        limit = min(_MAX_PATTERNS, _FIRST_PATTERNS * (1 + node.tries) ** 2)
        patterns = candidates(self.catalogue, certificate, gap, limit, deadline)
        if patterns is None:
            return
        seed = self._random.getrandbits(30)
        status, blocks = settle(self.catalogue, patterns, node.scope, node.floor, deadline, seed)
        if blocks is not None:
            self._progress.offer(blocks)
        elif status is Status.INFEASIBLE:
            node.floor += 1

    def _lift(self, level: int) -> None:
        floor = min(node.floor for node in self._nodes[level])
        self._raise_floors(np.where(self._progress.levels == level, floor, -inf))

    def _raise_floors(self, setups: Floats) -> None:
        levels = self._progress.levels
        most = self.catalogue.most_setups(levels)
        whole = np.ceil(np.clip(setups - 1e-6, 0, most + 1)).astype(np.int64)
        floors = self.catalogue.cost(levels, whole)
        self._progress.raise_floors(np.where(whole > most, IMPOSSIBLE, floors))
