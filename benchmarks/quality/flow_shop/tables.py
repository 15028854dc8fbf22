"""Results as Markdown, in the shape of the paper's Tables 3 and 4 and with its figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean

from benchmarks.quality.flow_shop.runs import HEURISTICS, Result

# Mean gaps in per cent of ddga, saga and lrga, each over 40 books.
PAPER_GAPS = {
    "1": (25.85, 6.56, 27.59),
    "2-a": (14.79, 0.67, 10.77),
    "2-b": (43.35, 16.11, 21.84),
    "3-a": (15.02, 2.52, 6.04),
    "3-b": (53.65, 18.47, 53.28),
    "4-a": (31.51, 6.30, 20.53),
    "4-b": (133.92, 59.80, 126.29),
    "Mean": (45.44, 15.78, 38.05),
}
GAP_NOTES = """
Our gaps are against the least cost that this run found for each book: its optimum where that is
proven, otherwise the best known. The last column says how far that cost lies above the best bound.
In brackets are the paper's gaps. They are against Gurobi's optimum, or its bound after an hour,
and its books are other draws. A gap is blank if a schedule was incomplete or the least cost is 0.
lrga takes the earliest lots first. The paper's text says the latest, but that order (the option
order=descending) ends far behind the paper's own figures.
The paper's mean seconds: ddga 0.13, saga 12.32, lrga 0.59, Gurobi 1,193."""
CASE_NOTES = """
The paper's own book is not published, so its figures only show the scale. On time, early and late:
saga 69.7%, 30.3% and 0% in 1,343 s; lrga 53.0%, 47.0% and 0% in 226 s."""
TIME_NOTE = "\nSeconds: ddga, saga and lrga run in this process; the others start their own."

Groups = Mapping[str, Sequence[Result]]


def gaps(groups: Groups, strategies: Sequence[str], *, paper: bool) -> Iterator[str]:
    yield from _heading("Gaps", *strategies, "Against", "Above the bound")
    for name, results in _with_mean(groups):
        theirs = dict(zip(HEURISTICS, PAPER_GAPS[name], strict=True)) if paper else {}
        cells = [
            _mean_gap((result.cost(strategy), result.best) for result in results)
            + (f" ({theirs[strategy]:.1f}%)" if strategy in theirs else "")
            for strategy in strategies
        ]
        proven = sum(result.proven for result in results)
        counts = {"optimum": proven, "best known": len(results) - proven}
        against = ", ".join(f"{what} × {count}" for what, count in counts.items() if count)
        yield _line(name, *cells, against, _mean_gap((r.best, r.bound) for r in results))


def seconds(groups: Groups, strategies: Sequence[str]) -> Iterator[str]:
    yield from _heading("Seconds", *strategies)
    for name, results in _with_mean(groups):
        means = (fmean(result.rows[one].seconds for result in results) for one in strategies)
        yield _line(name, *(f"{mean:.3f}" for mean in means))


def details(groups: Groups) -> Iterator[str]:
    shares = ("on_time_share", "early_share", "late_share")
    yield from _heading(
        "Book", "Strategy", "Cost", "Bound", "On time", "Early", "Late", "Seconds", "Notes"
    )
    for name, results in groups.items():
        for result in results:
            for strategy, row in result.rows.items():
                kpis = result.kpis.get(strategy)
                yield _line(
                    name,
                    strategy,
                    row.outcome if row.value is None else f"{row.value:,.1f}",
                    "" if row.bound is None else f"{row.bound:,.1f}",
                    *(f"{kpis[share]:.1%}" if kpis else "" for share in shares),
                    f"{row.seconds:.3f}",
                    "; ".join(row.notes),
                )


def _with_mean(groups: Groups) -> Iterable[tuple[str, Sequence[Result]]]:
    return [*groups.items(), ("Mean", [result for some in groups.values() for result in some])]


def _mean_gap(pairs: Iterable[tuple[float | None, float | None]]) -> str:
    found = []
    for cost, base in pairs:
        if cost is None or base is None or (cost and not base):
            return ""
        found.append(cost / base - 1 if base else 0.0)
    return f"{fmean(found):.1%}"


def _heading(*names: str) -> Iterator[str]:
    yield "\n" + _line(*names)
    yield "|---|" + "--:|" * (len(names) - 1)


def _line(*cells: str) -> str:
    return "| " + " | ".join(cells) + " |"
