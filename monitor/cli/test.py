"""`record-monitor test`."""

from typing import Annotated

from typer import Argument, Option

from monitor.cli import file_options, options
from monitor.cli.output import note
from monitor.config import load_settings
from monitor.errors import InputError

Alternative = Annotated[str, Option(metavar="SIDE", help="two-sided, increasing or decreasing.")]
Alpha = Annotated[float, Option(metavar="P", help="The level at which a p-value is significant.")]
Method = Annotated[
    str,
    Option("--method", metavar="NAME", help="auto, exact, permutation, simulation, bootstrap or asymptotic."),
]


def command(
    files: Annotated[
        list[str] | None, Argument(metavar="FILE...", help="Tables or captures; - is standard input.")
    ] = None,
    value: Annotated[
        list[str] | None,
        Option(
            "--value", metavar="COL", help="Column to test; repeat for more (default: every numeric one)."
        ),
    ] = None,
    time: file_options.Time = None,
    by: file_options.By = None,
    tests: Annotated[
        list[str] | None,
        Option("--test", metavar="NAME", help="A test, or 'all'; repeat for more (default: a short set)."),
    ] = None,
    list_tests: Annotated[bool, Option("--list", help="Name the tests and exit.")] = False,
    k: Annotated[
        int | None, Option("--k", metavar="K", help="k of the k-record test (default 0.3 n).")
    ] = None,
    period: Annotated[
        str | None, Option(metavar="SPAN", help="A cycle to allow for, as 12 or 24h (default: look for one).")
    ] = None,
    pool: Annotated[
        bool, Option("--pool", help="Test all the streams together, for a shared trend.")
    ] = False,
    covariate: Annotated[
        str | None, Option(metavar="COL", help="A column to allow for, in partial-mann-kendall.")
    ] = None,
    weights: Annotated[
        str | None, Option(metavar="NAME", help="equal, linear or sqrt, for the tests that take weights.")
    ] = None,
    alternative: Alternative = "two-sided",
    alpha: Alpha = 0.05,
    method: Method = "auto",
    config: options.Config = None,
    json: options.Json = False,
    encoding: file_options.Encoding = None,
    separator: file_options.Separator = None,
    decimal: file_options.Decimal = None,
    day_first: file_options.DayFirst = None,
    sheet: file_options.Sheet = None,
) -> None:
    """Test whole series for a trend or a step."""
    if not files and not list_tests:
        raise InputError("name a FILE to test, or see the tests with --list")
    # The settings `k`, `alpha` and `method` belong to the live alarm, so only the flags count here.
    settings = load_settings(config, value=value, time=time, by=by, period=period)

    from monitor.cli import trend_output
    from monitor.cli.progress import ProgressBar
    from monitor.offline.findings import examine_all
    from monitor.offline.request import Request
    from monitor.offline.samples import gather

    if list_tests or not files:
        trend_output.print_catalogue(json)
        return
    request = Request(tuple(tests or ()), k, alternative, alpha, method, weights, pool, covariate)

    from monitor.ingest.files import read_blocks

    rules, columns = settings.stream_rules(), settings.value
    if columns and covariate is not None and covariate not in columns:
        columns = (*columns, covariate)
    with ProgressBar() as bar:
        blocks = read_blocks(
            files,
            value=columns,
            time=settings.time,
            by=settings.by,
            rules=rules,
            form=file_options.file_format(settings, encoding, separator, decimal, day_first, sheet),
            note=note,
            progress=lambda stage, share: bar.update(stage, share) if stage == "reading" else None,
        )
        findings = examine_all(gather(blocks, rules), request, lambda share: bar.update("testing", share))
    (trend_output.print_json_lines if json else trend_output.print_tables)(findings, request)
