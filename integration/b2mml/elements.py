"""Finding elements and their values, and saying where they are."""

from collections.abc import Iterator
from functools import lru_cache

from integration.b2mml.markup import Element
from schemas.errors import InputError, quote, refuse


def name_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def namespace_of(element: Element) -> str:
    return element.tag.rpartition("}")[0][1:]


def value_of(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def code_of(element: Element | None) -> str:
    """A code that the schema does not list is given as `Other`, with an `OtherValue`."""
    other = element is not None and value_of(element) == "Other" and element.get("OtherValue")
    return (other or "").strip() or value_of(element)


def children(parent: Element, *names: str) -> Iterator[Element]:
    """Those of B2MML, or of no namespace. A vendor's extension may reuse any name."""
    return parent.iterchildren(*_tags(parent.tag, names))


def one(parent: Element, name: str) -> Element | None:
    """The child that gives a value. The schema lets several do so, and they must then agree."""
    found = None
    for child in children(parent, name):
        if len(child):
            raise wrong(child, f"{name} holds elements, not a value.", "Give it text alone.")
        if found is None and value_of(child):
            found = child
        elif value_of(child) not in ("", value_of(found)):
            both = f"{quote(value_of(found))} and {quote(value_of(child))}"
            raise wrong(child, f"{name} is given twice, as {both}.", "Give one.")
    return found


def place_of(element: Element) -> str:
    steps = [_step(one) for one in (element, *element.iterancestors())]
    return f"line {element.sourceline}, /{'/'.join(reversed(steps))}"


def wrong(element: Element, message: str, remedy: str) -> InputError:
    return refuse(place_of(element), value_of(element) or None, message, remedy)


@lru_cache(maxsize=256)
def _tags(parent_tag: str, names: tuple[str, ...]) -> tuple[str, ...]:
    prefix = parent_tag[: parent_tag.rfind("}") + 1]
    return (*names, *(prefix + name for name in names))


def _step(element: Element) -> str:
    name, tag = name_of(element)[:60], element.tag
    before = sum(1 for _ in element.itersiblings(tag, preceding=True))
    alone = not before and next(element.itersiblings(tag), None) is None
    return name if alone else f"{name}[{before + 1}]"
