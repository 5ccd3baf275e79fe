"""Every public name explains its parameters, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import monitor
from monitor import offline
from monitor.records import holder, seasons

PUBLIC = {name: getattr(module, name) for module in (monitor, offline) for name in module.__all__}


@pytest.mark.parametrize(
    "thing", [*PUBLIC.values(), monitor, holder, seasons], ids=lambda thing: thing.__name__
)
def test_the_examples_run(thing):
    examples = doctest.DocTestFinder().find(thing, module=inspect.getmodule(thing))
    outcomes = [doctest.DocTestRunner().run(example) for example in examples]
    assert sum(outcome.attempted for outcome in outcomes)
    assert not any(outcome.failed for outcome in outcomes)


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if callable(thing)])
def test_every_parameter_is_described(name):
    headings = " ".join(re.findall(r"^\s+([\w*, ]+):", PUBLIC[name].__doc__, re.MULTILINE))
    assert set(inspect.signature(PUBLIC[name]).parameters) <= set(re.findall(r"\w+", headings))
