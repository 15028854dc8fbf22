"""docs/tutorial.md, command by command."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_command_prints_what_the_page_shows(make_stack):
    blocks = re.findall("```(sh|text)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S)
    assert [kind for kind, _ in blocks] == ["sh", *["sh", "text"] * 4]
    start, *steps = (text for _, text in blocks)
    stack = make_stack()
    (stack.folder / "examples").symlink_to(ROOT / "examples")
    stack.start(*shlex.split(start)[1:])
    for commands, shown in zip(steps[::2], steps[1::2], strict=True):
        ran = [stack.run(*shlex.split(line)[1:]) for line in commands.splitlines()]
        printed = " ".join(" ".join(each.stdout for each in ran).split())
        assert not any(each.returncode for each in ran), [each.stderr for each in ran]
        parts = (" ".join(part.split()) for line in shown.splitlines() for part in line.split("…"))
        assert re.search(".*".join(map(re.escape, parts)), printed), printed
    assert len(stack.versions("line-5")) >= 2
