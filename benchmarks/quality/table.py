"""Rows as Markdown. In brackets is a figure's ratio to the same figure of the reference row."""

from benchmarks.quality.rows import Row

HEADING = (
    "| Input | Measure | Solver | Result (× auto) | Bound (× auto) | Proven "
    "| Seconds (× auto) | Peak MB (× auto) | Notes |\n"
    "|---|---|---|--:|--:|---|--:|--:|---|"
)


def line(row: Row, reference: Row | None) -> str:
    def cell(name: str, digits: int, ratio_digits: int) -> str:
        figure, base = getattr(row, name), getattr(reference, name, None)
        if figure is None:
            return ""
        ratio = f" ({figure / base:.{ratio_digits}f})" if base and round(base, 6) else ""
        return f"{figure:,.{digits}f}{ratio}"

    outcome, _, reason = row.outcome.partition(": ")
    cells = (
        *(row.input, row.measure, row.solver),
        cell("value", 1, 3) or outcome,
        cell("bound", 1, 3),
        "" if row.value is None else "yes" if row.proven else "no",
        "" if reason else cell("seconds", 1, 2),
        "" if reason else cell("megabytes", 0, 2),
        reason or "; ".join(row.notes),
    )
    return "| " + " | ".join(text.replace("|", "\\|") for text in cells) + " |"
