"""The units that a packing plant really has. It ships as the schedule says, and reports nothing."""

from collections.abc import Iterable

from tests.support.simulation.facts import Activity, Json, Lot


class Warehouse:
    """`units` are the lots whose unit is here, oldest first. One that was found has no id."""

    def __init__(self, stock: dict[str, int]) -> None:
        self.units = [found(lot_type) for lot_type, count in stock.items() for _ in range(count)]
        self.shipped: dict[str, int] = {}
        self.missed: dict[str, int] = {}  # shipments that were shown, and could not leave
        self._sent: dict[str, Lot] = {}
        self.counts_on_their_way = 0

    def good_units(self, lot_type: str) -> list[Lot]:
        return [unit for unit in self.units if unit.type == lot_type and unit.allowed]

    def due(self, activities: Iterable[Activity]) -> list[Activity]:
        """The shipments that the schedule still asks for."""
        ships = (a for a in activities if a.kind == "SHIP" and a.demand_id not in self.shipped)
        return [ship for ship in ships if self.missed.get(ship.demand_id) != ship.start]

    def ship(self, ship: Activity) -> bool:
        if not (units := self.good_units(ship.type)):
            self.missed[ship.demand_id] = ship.start
            return False
        self.units.remove(units[0])
        self.shipped[ship.demand_id], self._sent[ship.demand_id] = ship.start, units[0]
        return True

    def call_back(self, demand_id: str) -> None:
        del self.shipped[demand_id]
        self.units.insert(0, self._sent.pop(demand_id))

    def count(self, lot_type: str, difference: int) -> Json:
        """The storekeeper finds one unit more or less than there should be, or neither."""
        units = self.good_units(lot_type)
        if difference > 0:
            self.units.append(found(lot_type))
        elif difference < 0 and units:
            self.units.remove(units[0])
        return {"lot_type": lot_type, "units": len(self.good_units(lot_type))}


def found(lot_type: str) -> Lot:
    return Lot("", {"lot_type": lot_type}, 1, released=True)
