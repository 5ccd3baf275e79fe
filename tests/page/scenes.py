"""Seeded feeds with something to see, for the page, the report and the terminal."""

import csv
import re

import numpy as np
from playwright.sync_api import expect

from tests.page.browser import fits, press
from tests.support.feeds import START

RESULTS = [
    ("2023-05-06", "Ann", "20:10"),
    ("2023-05-06", "Bo", "19:50"),
    ("2023-09-02", "Ann", "19:40"),
    ("2024-04-06", "=1+1", "21:00"),
    ("2024-05-04", "Bo", "19:40"),
    ("2024-06-01", "ann ", "19:55"),
    ("2024-07-06", "Ann", "19:05"),
]


def pumps(rounds=420):
    """Rows of time, pump, temp and flow. Six share a load, p4 creeps off, and in the end all flow stops."""
    rng = np.random.default_rng(3)
    load = 4 * np.sin(np.arange(rounds) / 7)
    for at in range(rounds):
        for pump in range(6):
            temp = 60 + pump + load[at] + rng.normal(0, 0.3) + (pump == 4) * max(at - 300, 0) * 0.04
            flow = rng.normal(40 if at < rounds - 20 else 0, 0.5)
            yield START + 60 * at, f"p{pump}", round(float(temp), 2), round(flow, 2)


def pumps_csv():
    return "time,pump,temp,flow\n" + "".join(",".join(map(str, row)) + "\n" for row in pumps())


def check_boards(tab):
    """From the view of all boards, that of `RESULTS` with yearly seasons. Live and in a report alike."""
    rows = tab.locator(".board").first.locator("tbody tr")
    expect(rows).to_have_text(["119:05Ann6 Jul 2024", "219:40Bo4 May 2024", "321:00=1+16 Apr 2024"])
    with tab.expect_download() as download:
        press(tab, "CSV")
    with open(download.value.path(), encoding="utf-8-sig") as file:
        saved = [(row["season"], row["holder"], row["result"]) for row in csv.DictReader(file)]
    assert saved[:4] == [
        ("", "Ann", "19:05"),
        ("", "Bo", "19:40"),
        ("", "'=1+1", "21:00"),
        ("2023", "Ann", "19:40"),
    ]
    tab.get_by_label("Season").select_option("2023")
    expect(rows).to_have_text(["119:40Ann2 Sep 2023", "219:50Bo6 May 2023"])
    press(tab, "Full screen")
    expect(tab.locator("header")).to_be_hidden()
    tab.get_by_role("link", name="Ann").click()
    expect(tab.locator(".progression td.value")).to_have_text(["19:05", "19:40", "19:50", "20:10"])
    expect(tab.locator(".history td.value")).to_have_text(["19:05", "19:55", "19:40", "20:10"])
    expect(tab.locator(".history .tag")).to_have_text(["personal best"] * 2)
    assert not re.search("worst|slowest|NaN|undefined", tab.locator("main").inner_html(), re.IGNORECASE)
    assert fits(tab)
