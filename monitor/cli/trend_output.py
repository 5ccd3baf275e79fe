"""The findings of `record-monitor test`, for people and for scripts."""

from math import ceil, isfinite
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.cli.output import console, note, print_json
from monitor.model import format_value, printable
from monitor.offline import Result
from monitor.offline.catalogue import TESTS
from monitor.offline.findings import Findings
from monitor.offline.request import Request
from monitor.offline.survey import is_bound

_HEADLINES = {"rising": "Rising", "falling": "Falling", "none": "No clear trend"}
_STEP_HEADLINES = {"rising": "A step up", "falling": "A step down"}
_GRADUAL = "It looks like a trend, not a step."
_ONE_SIDED_HEADLINES = {"increasing": "No clear rise", "decreasing": "No clear fall"}


def print_catalogue(json: bool) -> None:
    if json:
        print_json(
            {"type": "test_name", "test": test.name, "looks_for": test.kind.subject, "summary": test.summary}
            for test in TESTS.values()
        )
        return
    table = Table(box=None, pad_edge=False, header_style="bold")
    table.add_column("Test", no_wrap=True)
    table.add_column("Looks for", no_wrap=True)
    table.add_column("Statistic")
    for test in TESTS.values():
        table.add_row(test.name, test.kind.subject, test.summary)
    console().print(table)


def _notes(result: Result, alpha: float) -> list[str]:
    floor = f"{result.test} cannot reach {alpha:g} here: its smallest p-value is {result.min_pvalue:.2g}."
    return [*result.notes, *([floor] if result.min_pvalue > alpha else [])]


def _summary_keys(findings: Findings) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if conclusion := findings.conclusion:
        keys["conclusion"] = {
            "trend": conclusion.trend,
            "p_value": conclusion.pvalue,
            "basis": conclusion.basis,
            "shape": conclusion.shape,
            "step": findings.step,
        }
    if slope := findings.slope:
        keys["slope"] = {
            "value": slope.slope,
            "low": slope.low,
            "high": slope.high,
            "per": findings.slope_unit,
        }
    return keys


def print_json_lines(streams: list[Findings], request: Request) -> None:
    for findings in streams:
        if findings.refusal:
            note(f"{findings.stream}: not tested: {findings.refusal}")
            continue
        for name, reason in findings.not_run.items():
            note(f"{findings.stream}: {name} did not run: {reason}")
        print_json(
            {
                "type": "test",
                "stream": findings.stream,
                "test": result.test,
                "statistic": result.statistic,
                "p_value": result.pvalue,
                "p_value_is_bound": is_bound(result),
                "alternative": result.alternative,
                "method": result.method,
                "n": result.n,
                "z": result.z,
                "details": result.details,
                "warnings": [*findings.warnings, *_notes(result, request.alpha)],
                **_summary_keys(findings),
            }
            for result in findings.results
        )


def _p_text(p: float, is_bound: bool) -> str:
    if is_bound:
        return f"at most {ceil(round(p * 1e4, 6)) / 1e4:.4f}"
    return f"{p:.4f}" if p >= 1e-4 else f"{p:.1e}" if p >= 1e-99 else "<1e-99"


def _place(change: dict[str, Any]) -> str:
    time = f" ({change['change_time']})" if change["change_time"] else ""
    return f"after reading {change['change_point']:,}{time}"


def _remark(result: Result, request: Request) -> str:
    remarks = [] if result.alternative in ("two-sided", "misfit") else [result.alternative]
    if result.test == "k-record":
        remarks.append(f"k = {result.details['k']:,}")
    if "change_point" in result.details:
        remarks.append(("change " if result.pvalue <= request.alpha else "if any, ") + _place(result.details))
    return ", ".join(remarks)


def _table(findings: Findings, request: Request) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    table.add_column("Test", overflow="fold")
    table.add_column("Looks for", no_wrap=True)
    table.add_column("Statistic", justify="right", no_wrap=True)
    table.add_column("p  ", justify="right", no_wrap=True)
    table.add_column("Method")
    for result in findings.results:
        significant = result.pvalue <= request.alpha
        table.add_row(
            result.test,
            TESTS[result.test].kind.subject,
            format_value(result.statistic, digits=5),
            Text(
                _p_text(result.pvalue, is_bound(result)) + (" *" if significant else "  "),
                style="bold" if significant else "",
            ),
            ", ".join(filter(None, [result.method, _remark(result, request)])),
        )
    if any(result.pvalue <= request.alpha for result in findings.results):
        table.caption, table.caption_justify = f"* p <= {request.alpha:g}", "left"
    return table


def _slope_sentence(findings: Findings) -> str:
    slope = findings.slope
    assert slope is not None
    sentence = f"Sen's slope: {slope.slope:.4g} per {findings.slope_unit}"
    if not isfinite(slope.low):
        return f"{sentence} (too few readings for a 95% interval)."
    caution = "" if findings.is_independent else ", if the readings were independent"
    return f"{sentence} (95% interval {slope.low:.4g} to {slope.high:.4g}{caution})."


def _digits(step: dict[str, Any]) -> int:
    """Enough to tell the two levels apart, and one more."""
    return next((d + 1 for d in range(3, 16) if f"{step['before']:.{d}g}" != f"{step['after']:.{d}g}"), 4)


def _print_conclusion(screen: Console, findings: Findings, request: Request) -> None:
    if (conclusion := findings.conclusion) is None:
        return
    headline = (_STEP_HEADLINES if findings.step else _HEADLINES)[conclusion.trend]
    if conclusion.trend == "none":
        headline = _ONE_SIDED_HEADLINES.get(request.alternative, headline)
    p = f"p = {_p_text(conclusion.pvalue, conclusion.is_bound)}".replace("= <", "< ").replace("= at", "at")
    remark = conclusion.doubt or (_GRADUAL if conclusion.shape == "trend" else "")
    screen.print()
    screen.print(Text.assemble((headline, "bold"), f" ({p} by {conclusion.basis}). {remark}".rstrip()))
    if step := findings.step:
        before, after = (format_value(step[side], digits=_digits(step)) for side in ("before", "after"))
        screen.print(f"The mean went from {before} to {after} {_place(step)}.")
    elif findings.slope:
        screen.print(_slope_sentence(findings))


def _print_stream(screen: Console, findings: Findings, request: Request) -> None:
    count = f"{findings.n:,} reading{'' if findings.n == 1 else 's'}"
    screen.print(Text.assemble((printable(findings.stream), "bold"), f": {count}"))
    if findings.refusal:
        screen.print(f"Not tested: {findings.refusal}.")
        return
    screen.print(_table(findings, request))
    for name, reason in findings.not_run.items():
        screen.print(f"Not run: {name}: {reason}.")
    for text in dict.fromkeys(text for result in findings.results for text in _notes(result, request.alpha)):
        screen.print(f"Note: {text}")
    for warning in findings.warnings:
        screen.print(Text.assemble(("Warning: ", "yellow"), warning))
    _print_conclusion(screen, findings, request)


def print_tables(streams: list[Findings], request: Request) -> None:
    screen = console()
    for number, findings in enumerate(streams):
        if number:
            screen.print()
        _print_stream(screen, findings, request)
