"""The count of a produced material. A weight or a volume is never taken for one."""

import re
from collections.abc import Callable
from decimal import Decimal

from integration.b2mml.elements import children, one, value_of, wrong
from integration.b2mml.markup import Element
from schemas.errors import quote
from schemas.plant import Counted

_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_LIKE_THOUSANDS = re.compile(r"\d{1,3}\.000")


def number_in(element: Element) -> Decimal:
    if not _NUMBER.fullmatch(text := value_of(element)):
        remedy = "Give digits, with a point for decimals and no thousands separator."
        raise wrong(element, f"{quote(text)} is not a number in XML.", remedy)
    return Decimal(text)


def count_of(
    material: Element, counted: Counted, note: Callable[[str], None]
) -> tuple[int, Element]:
    """The count, and the element that gives it. Quantities in other units may stand beside it."""
    given = [
        (amount, one(quantity, "UnitOfMeasure"))
        for quantity in children(material, "Quantity")
        if (amount := one(quantity, "QuantityString")) is not None
    ]
    if not given:
        remedy = f"Add Quantity/QuantityString, the number of {counted.field}."
        raise wrong(material, "The produced material has no quantity.", remedy)
    counts = [amount for amount, unit in given if value_of(unit).casefold() in counted.units]
    if not counts:
        _refuse_units([unit for _, unit in given if unit is not None], counted)
        note(f"A quantity without a unit is taken as {counted.field}.")
        counts = [amount for amount, _ in given]
    first, text = number_in(counts[0]), value_of(counts[0])
    for other in counts[1:]:
        if number_in(other) != first:
            message = f"The material has two counts, {text} and {value_of(other)}."
            raise wrong(other, message, "Give only the one that is to be made.")
    if first != first.to_integral_value():
        remedy = "Give a whole number. In XML a point marks decimals, never thousands."
        raise wrong(counts[0], f"{text} is not a whole number of {counted.field}.", remedy)
    if _LIKE_THOUSANDS.fullmatch(text):
        note("A point marks decimals, never thousands: a quantity of 1.000 is one.")
    return int(first), counts[0]


def _refuse_units(units: list[Element], counted: Counted) -> None:
    if units:
        names = " or ".join(map(quote, [*dict.fromkeys(map(value_of, units))][:5]))
        message = f"A quantity in {names} is not a count of {counted.field}."
        remedy = f"Give the count, in a unit such as {', '.join(counted.units[:4]).upper()}."
        raise wrong(units[0], message, remedy)
