"""docs/strategies.md stays true to the code."""

import re
from pathlib import Path
from typing import Any

from strategies import registry
from strategies.base import NoOptions, Search
from tests.strategies.filling.books import ALL, book, checked, lot, order

PAGE = (Path(__file__).parents[3] / "docs" / "strategies.md").read_text(encoding="utf-8")


def test_every_strategy_and_parameter_is_described() -> None:
    for name in ALL:
        for word in (name, *registry.find("filling", name).options.model_fields):
            assert f"`{word}`" in PAGE


def test_the_example_strategy_works() -> None:
    names: dict[str, Any] = {}
    exec(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[0], names)
    problem = book(lot("A1", 10, due=90), lot("A2", 10, due=40))
    draft = names["EDD"].plan(problem, NoOptions(), Search())
    assert order(checked(problem, draft)) == ["A2", "A1"]
