"""The manual names only what exists, and its tables of tests leave no rule out."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

from tests.worker.rules.test_checks import DAMAGE
from worker.rules.registry import RULES, gate_titles

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
CODE = re.compile(r"`((?:schemas|strategies|integration|worker|tests|examples)/[\w./-]*):*(\w*)`")
TRACEABILITY = (ROOT / "docs/traceability.md").read_text()


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_file_test_and_link_that_a_page_names_is_there(page):
    text = page.read_text()
    for path, name in CODE.findall(text):
        assert (ROOT / path).exists(), path
        defined = ast.parse((ROOT / path).read_text()).body if name else ()
        assert not name or name in {getattr(node, "name", None) for node in defined}, name
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_each_filling_rule_is_traced_to_the_cases_that_break_it():
    rows = dict(re.findall(r"^\| `([\w-]+)` \| (.*) \|$", TRACEABILITY, re.MULTILINE))
    cases = {rule.id: [] for rule in RULES["filling"].rules}
    for name, (_, *expected) in DAMAGE.items():
        for rule in dict.fromkeys(violation[0] for violation in expected):
            cases[rule].append(name)
    assert rows == {rule: "; ".join(names) for rule, names in cases.items()}


@pytest.mark.parametrize("model", [model for model in RULES if model != "filling"])
def test_the_other_models_rules_are_all_traced(model):
    (row,) = re.findall(rf"^\| \[{model}\]\S+ \| (.*?) \|", TRACEABILITY, re.MULTILINE)
    assert {*re.findall("`(.*?)`", row), "carry-over"} == set(gate_titles(model))


def test_the_python_api_is_importable_and_its_example_runs():
    text = (ROOT / "docs/python-api.md").read_text()
    rows = re.findall(r"^\|[^|]*\| (`[^|]*`) \| (`[^|]*) \|$", text, re.MULTILINE)
    assert len(rows) >= 7
    for modules, names in rows:
        found = [import_module(module) for module in re.findall("`(.*?)`", modules)]
        for name in re.findall("`(.*?)`", names):
            assert any(hasattr(module, name) for module in found), name
    exec(re.findall("```python(.*?)```", text, re.S)[0], {})
