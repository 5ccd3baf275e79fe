"""Tell a file's format from its content, since names mislead and standard input has none."""

from monitor.errors import InputError
from monitor.ingest.files.capture import captured_messages, is_capture
from monitor.ingest.files.delimited import open_delimited
from monitor.ingest.files.json_rows import is_json, open_json
from monitor.ingest.files.messages import Messages
from monitor.ingest.files.parquet import open_parquet
from monitor.ingest.files.sources import Source
from monitor.ingest.files.table import Choices, Table
from monitor.ingest.files.text import REMARKS, Text
from monitor.ingest.files.workbook import open_workbook
from monitor.ingest.payloads.lines import is_point

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_source(source: Source, choices: Choices, as_table: bool) -> Table | Messages:
    start, form = source.head(16), choices.form
    if start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable():
        return open_parquet(source)
    if start.startswith(_WORKBOOKS):
        return open_workbook(source, choices)
    if start == b"SQLite format 3\0":
        raise InputError(
            f"{source.name}: this is a SQLite database; export the readings as CSV, as with "
            "sqlite3 -header -csv FILE 'SELECT * FROM TABLE' > readings.csv (.tables lists the tables)"
        )
    text = Text(source, form.encoding, choices.note)
    head = text.head()
    lines = [line.strip() for line in head[:300] if line.strip() and not line.startswith(REMARKS)]
    lines = [line for line in lines if not line.startswith("CREATE DATABASE ")]  # as InfluxDB exports
    if lines and lines[0].lower().startswith(("<!doctype", "<html", "<?xml")):
        raise InputError(f"{source.name}: this is a web page or XML; save the table as CSV")
    if form.separator is None and is_json(lines):
        return open_json(text, lines, as_table or bool(choices.names()) or form.day_first is not None)
    if form.separator is None and 2 * sum(map(is_point, lines)) > len(lines) and is_point(lines[0]):
        return Messages(text.name, "line protocol", ((at, None, "", line) for at, line in text.lines()))
    if form.separator is None and is_capture(lines):
        return Messages(text.name, "a capture of MQTT messages", captured_messages(text))
    return open_delimited(text, head, choices)
