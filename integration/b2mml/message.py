"""A B2MML message as a whole: who sent it, what it asks for, and its requests."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from integration.b2mml.elements import children, name_of, namespace_of, value_of, wrong
from integration.b2mml.markup import Element, parse
from integration.b2mml.spelling import refuse_misspellings
from schemas.errors import quote
from schemas.jsontext import sha256

UNNAMED_SENDER = "b2mml"

_NAMESPACE = re.compile(r"https?://www\.(mesa|wbf)\.org/xml/B2MML(-V0[4-7]\d*)?/?", re.IGNORECASE)
_SCHEDULES = ("ProductionSchedule", "OperationsSchedule")
_REQUESTS = ("ProductionRequest", "OperationsRequest")
_ROOT = re.compile(r"(\w*?)(?:Production|Operations)Schedule")
_CANCEL = "Send lot.cancelled, with a reason, for each lot that is not to be made."
_INSTEAD = {
    "cancel": _CANCEL,
    "delete": _CANCEL,
    "change": "Send lot.amended, with a reason, for each lot that changes.",
    "replace": "Send it as Add; to withdraw unlisted lots, with `lotline submit --mode replace`.",
}
_DECLARATION = re.compile(r"\A[\s\ufeff]*<\?xml[^>]*>")


@dataclass(frozen=True)
class Message:
    text: str
    root: Element

    @classmethod
    def of(cls, text: str) -> "Message":
        return cls(text, parse(text))

    @property
    def sender(self) -> str:
        return self._first("ApplicationArea", "Sender", "LogicalID") or UNNAMED_SENDER

    @property
    def created(self) -> str:
        return self._first("ApplicationArea", "CreationDateTime")

    @property
    def digest(self) -> str:
        """The same whatever the encoding, line ends and indentation."""
        lines = _DECLARATION.sub("", self.text).splitlines()
        return sha256("".join(line.strip() for line in lines))

    @property
    def id(self) -> str:
        """Only a BODID names a message: a schedule keeps its ID from one edition to the next."""
        if own := self._first("ApplicationArea", "BODID"):
            return own
        digest = self.digest[:32]
        named = self._first("ID") or next(
            filter(None, (self._first("DataArea", name, "ID") for name in _SCHEDULES)), ""
        )
        return f"{named[:200]}/{digest}" if named else digest

    def requests(self) -> list[Element]:
        schedules = self._schedules()
        refuse_misspellings(self.root)
        found = [request for schedule in schedules for request in children(schedule, *_REQUESTS)]
        if not found:
            remedy = "Give a ProductionRequest or OperationsRequest for each lot."
            place = schedules[0] if schedules else self.root
            raise wrong(place, "The schedule holds no request, so there are no lots.", remedy)
        return found

    def _schedules(self) -> list[Element]:
        root, namespace = self.root, namespace_of(self.root)
        if not (found := _ROOT.fullmatch(name_of(root))):
            message = f"The XML is a {quote(name_of(root))}, not a B2MML schedule."
            remedy = "Give a ProductionSchedule or OperationsSchedule, bare or in Sync or Process."
            raise wrong(root, message, remedy)
        if namespace and not _NAMESPACE.fullmatch(namespace):
            message = f"The namespace {quote(namespace)} is not that of B2MML V0401 to 0701."
            raise wrong(root, message, "Use one such as http://www.mesa.org/xml/B2MML.")
        if not (verb := found[1]):
            return [root]
        if verb not in ("Sync", "Process"):
            remedy = _INSTEAD.get(verb.lower(), "Use Sync or Process.")
            raise wrong(root, f"A {quote(verb)} message does not release lots.", remedy)
        for action in _along(root, "DataArea", verb, "ActionCriteria", "ActionExpression"):
            if (code := action.get("actionCode", "Add").strip()).lower() != "add":
                remedy = _INSTEAD.get(
                    code.lower().replace("replaced", "replace"), "Use the action code Add."
                )
                raise wrong(action, f"The action code {quote(code)} does not add lots.", remedy)
        return [one for area in children(root, "DataArea") for one in children(area, *_SCHEDULES)]

    def _first(self, *path: str) -> str:
        return value_of(next(_along(self.root, *path), None))


def _along(element: Element, *path: str) -> Iterator[Element]:
    for child in children(element, path[0]):
        yield from _along(child, *path[1:]) if path[1:] else [child]
