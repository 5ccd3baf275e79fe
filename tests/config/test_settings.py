import pytest

from monitor.config import Rule, Rules, load_settings
from monitor.config.addresses import parse_broker
from monitor.config.spans import Span, parse_span
from monitor.config.topics import matches
from monitor.errors import InputError
from tests.support.cli import run_cli


@pytest.fixture
def config(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "config.toml").write_text(text, encoding)
        return tmp_path / "config.toml"

    return write


def test_a_flag_beats_a_variable_beats_the_file(config, monkeypatch):
    path = config('k = 3\nqos = 0\ntopics = "a"\nlisten = ":1"\nstate = "here"')
    monkeypatch.setenv("RECORD_MONITOR_K", "4")
    monkeypatch.setenv("RECORD_MONITOR_TOPIC", "b/#, c")
    settings = load_settings(path, k=5, listen=None, topics=[])
    assert (settings.k, settings.topics, settings.listen, settings.qos) == (5, ("b/#", "c"), ":1", 0)
    assert settings.state_folder() == path.parent / "here"


def test_each_setting_comes_from_the_first_rule_that_matches_and_sets_it(config):
    text = 'k = 7\n[[rules]]\ntopic = "barn/+"\nfield = "temp*"\nk = 3\n'
    text += '[[rules]]\nk = 5\ntopic = "barn/#"\nperiod = 24'
    rules = load_settings(config(text)).stream_rules()
    found = [rules.for_stream(*name) for name in [("barn/1", "temperature"), ("barn/1", "rh"), ("shed", "")]]
    assert [(options.k, options.period) for options in found] == [(3, 24), (5, 24), (7, None)]


def test_variables_give_gaps_waits_and_a_notification(monkeypatch):
    given = {"MISSING": "-999, MM", "SILENT_AFTER": "false", "LIMITS": "-inf,8", "NOTIFY": "json://h/?to=a,b"}
    for key, text in given.items():
        monkeypatch.setenv(f"RECORD_MONITOR_{key}", text)
    settings = load_settings()
    options = settings.stream_rules().for_stream("a", "b")
    assert (options.missing, options.limits) == ((-999, "MM"), (float("-inf"), 8))
    assert options.silent_after is False
    assert [entry.address() for entry in settings.notify] == ["json://h/?to=a,b"]
    assert "json" not in repr(settings.notify)


def test_spaces_around_a_token_or_url_in_a_file_are_dropped_but_a_password_keeps_them(config):
    path = config("token_file = 's'\npassword_file = 's'\n[[notify]]\nurl_file = 's'")
    path.with_name("s").write_bytes(b" s3cret \t\r\nmore")
    settings = load_settings(path)
    assert (settings.secret("token"), settings.notify[0].address()) == ("s3cret", "s3cret")
    assert settings.secret("password") == " s3cret \t"


def test_a_topic_is_ignored_only_if_no_field_is_wanted():
    rules = Rules([Rule(topic="a", field="x", ignore=False), Rule(field="y", ignore=True), Rule(ignore=True)])
    assert [rules.for_topic(topic).ignore for topic in "ab"] == [False, True]
    assert [rules.for_stream("a", field).ignore for field in "xz"] == [False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[rules]]\n[[rules]]\nperoid = 3", "rule 2: unknown key `peroid`; did you mean `period`?"),
        ("brokr = 'x'", "unknown key `brokr`; did you mean `broker`?"),
        ("k = 0", "`k`: expected `int` >= 1"),
        ("k = 2.5", "`k`: expected `int`, got `float`"),
        ("[[rules]]\ndirection = 'up'", "rule 1: `direction`: 'up' is not one of 'both'"),
        ("[[rules]]\ndirection = ['up']", "'up' is not one of 'rising'"),
        ("[[rules]]\ntopic = 'a/#/b'", "rule 1: `topic`"),
        ("period = 'daily'", "`period`: 'daily' is not a number or a duration"),
        ("period = nan", "`period`"),
        ("false_alarm_every = 0", "`false_alarm_every`"),
        ("valid_range = [5, 1]", "`valid_range`"),
        ("topics = ['$share/g/a']", "`topics`: a shared subscription"),
        ("listen = '9817x'", "`listen`"),
        ("broker = 'http://me:s3cret@host'", "`broker`"),
        ("broker = 'mqtt://me:s3cret/x@host'", "`broker`"),
        ("role = 'counter'", "`role`: 'counter' is not one of 'measurement'"),
        ("role = 'setting'\ntotal = true", "`role` and `total` disagree"),
        ("name = 'Freezer'", "`name` belongs in a [[rules]] table"),
        ("[[rules]]\nlisten = ':1'", "rule 1: `listen` does not belong in this table"),
        ('[[rules]]\nname = "a\\nb"', "rule 1: `name`: needs one line"),
        ("missing = [nan]", "`missing`"),
        ("silent_after = 0", "`silent_after`: needs a duration above zero"),
        ("limits = [8, 2]", "`limits`"),
        ("season = '02-29'", "`season`"),
        ("season = 'winter'", "`season`"),
        ("public_url = 'monitor.lan'", "`public_url`"),
        ("alpn = ''", "`alpn`"),
        ("[notify]\nurl = 'json://s3cret'", "write [[notify]]"),
        ("[[notify]]\ntopic = 'a'", "notify 1: needs either `url` or `url_file`"),
        ("[[notify]]\nurl = 'json://s3cret'\nevents = 'all'", "notify 1: `events[0]`: 'all' is not one of"),
        ("[[notify]]\nurl = 'json://s3cret'\ntopc = 'a'", "did you mean `topic`?"),
        ("k = = 3", "line 1"),
    ],
)
def test_an_error_names_the_wrong_key_and_no_secret(config, text, message):
    with pytest.raises(InputError) as error:
        load_settings(config(text))
    assert message in str(error.value)
    assert "s3cret" not in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_loads(config, encoding):
    assert load_settings(config("topics = ['küche']\r\n", encoding)).topics == ("küche",)


def test_check_config_answers_in_one_line(config):
    good, bad = run_cli("check-config", config("[[rules]]\nk = 3")), run_cli("check-config", config("kk = 3"))
    assert (good.returncode, good.stdout.endswith("is valid, with 1 rule.\n")) == (0, True)
    assert (bad.returncode, bad.stderr.count("\n"), "`kk`" in bad.stderr) == (2, 1, True)


@pytest.mark.parametrize(
    ("given", "span"),
    [(12, Span(12)), ("10_000", Span(10_000)), ("1h30m", Span(None, 5400)), ("2 days", Span(None, 172_800))],
)
def test_spans(given, span):
    assert parse_span(given) == span


@pytest.mark.parametrize(
    ("topic_filter", "topic", "expected"),
    [
        ("a/#", "a", True),
        ("a/+", "a", False),
        ("a/+", "a/", True),
        ("+", "a/b", False),
        ("a/+", "a/#", False),
    ],
)
def test_topic_filters(topic_filter, topic, expected):
    assert matches(topic_filter, topic) is expected


def test_a_broker_address_prints_without_its_login():
    address = parse_broker("mqtts://me:p%40ss@[::1]")
    assert (address.password, str(address)) == ("p@ss", "mqtts://[::1]:8883")
    assert "p@ss" not in repr(address)
