"""Random changeover tables, and a plain reading of them that shares no code with Lotline's."""

UNNAMED = "a type that nothing names"


def random_pairs(draw, types, hours, most=4):
    """A third of their ends are stars."""
    ends = [*types, *"*" * (len(types) // 2 or 1)]
    routes = {(draw.choice(ends), draw.choice(ends)): draw.choice(hours) for _ in range(most)}
    listed = [{"from": a, "to": b, "hours": length} for (a, b), length in routes.items()]
    return listed[: draw.randint(0, most)]


def random_matrix(draw, types, hours):
    """Of some of the types."""
    known = draw.sample(list(types), draw.randint(1, len(types)))
    return {"types": known, "hours": [[draw.choice([None, *hours]) for _ in known] for _ in known]}


def random_changeover(draw, types, share=0.6):
    """Each field with that chance, in whole hours."""
    every = {
        "same_hours": draw.choice([0, 1, 4]),
        "different_hours": draw.choice([0, 2, 8]),
        "pairs": random_pairs(draw, types, range(10)),
        "matrix": random_matrix(draw, types, range(10)),
    }
    return {name: value for name, value in every.items() if draw.random() < share}


def paired_hours(pairs, before, after):
    given = {(pair["from"], pair["to"]): pair["hours"] for pair in pairs}
    starred = [h for (a, b), h in given.items() if a in (before, "*") and b in (after, "*")]
    return given.get((before, after), max(starred) if starred and before != after else None)


def hours_between(changeover, before, after):
    """`changeover` is JSON, with both levels."""
    same, different = changeover["same_hours"], changeover["different_hours"]
    pairs, matrix = changeover.get("pairs", ()), changeover.get("matrix")
    known = matrix["types"] if matrix else []

    def stated(a, b):
        hours = paired_hours(pairs, a, b)
        if hours is None and a in known and b in known:
            hours = matrix["hours"][known.index(a)][known.index(b)]
        return hours

    if (hours := stated(before, after)) is not None:
        return hours
    if not known or {before, after} <= {*known}:
        return same if before == after else different
    anyone = {*known, *(pair[end] for pair in pairs for end in ("from", "to")), UNNAMED} - {"*"}
    if before == after:
        return max(same, *(stated(name, name) or 0 for name in anyone))
    firsts, seconds = ([name] if name in known else anyone for name in (before, after))
    return max(same, different, *(stated(a, b) or 0 for a in firsts for b in seconds))
