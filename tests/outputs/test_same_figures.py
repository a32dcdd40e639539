"""A figure that stands in two places is the same in both: summary, report, CSV files and JSON."""

import json
import math
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

from tests.towns import append, edit

COMMANDS = {
    "solve": [],
    "sweep": ["--budgets", "2,4"],
    "sweep fares": ["--fare-scales", "0.05,1,2"],
    "sweep held": ["--fare-scales", "0.05,1", "--plan", "West=30,East=30"],
    "compare": ["--plan", "West=30,East=30", "--plan", "West=60,East=60"],
    "stress": [],
}
NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?: million|%)?"


class Page(HTMLParser):
    """Each table's rows under the heading before it, and all the text. Of the views, only one."""

    def __init__(self, html, view):
        super().__init__()
        self.tables, self.text, self._view = {}, "", str(view)
        self._title, self._in, self._hidden_depth = "", None, 0
        self.feed(html[: html.index("<footer>")].partition("<body>")[2])

    def handle_starttag(self, tag, attributes):
        if tag == "div" and (
            self._hidden_depth or dict(attributes).get("data-view", self._view) != self._view
        ):
            self._hidden_depth += 1
        if self._hidden_depth:
            return
        self._in = tag
        if tag == "table":
            self.tables[self._title] = []
        elif tag == "tr":
            self.tables[self._title].append([])
        elif tag in ("td", "th"):
            self.tables[self._title][-1].append("")

    def handle_endtag(self, tag):
        self._in = None
        self._hidden_depth -= bool(tag == "div" and self._hidden_depth)

    def handle_data(self, text):
        self.text += "" if self._hidden_depth else text
        if self._in in ("h2", "h3"):
            self._title = text
        elif self._in in ("td", "th"):
            self.tables[self._title][-1][-1] += text


def assert_shows(text, value):
    """To the digits that are shown, of which there are at most three before any zeros."""
    if text.startswith("under"):
        assert 0 < value < 0.1
        return
    digits = re.match(NUMBER, text)[0]
    unit = 1e6 if "million" in digits else 0.01 if "%" in digits else 1
    digits = re.sub(r"[^\d.-]", "", digits)
    places = len(digits.partition(".")[2])
    last = 10.0**-places if places or not float(digits) else 1
    last = max(
        last, 10 ** (math.floor(math.log10(abs(float(digits)) or 1)) - (1 if unit < 1 else 2))
    )
    assert float(digits) == pytest.approx(value / unit, abs=0.5001 * last), text


def hours(minutes):
    return minutes / 60


def of_a_plan(r):
    """By the one name that each figure has, wherever it is a row or a column."""
    worth = r["appraisal"]
    return {
        "Budget (EUR)": (r["budget"] or 0) * r["cost_unit"],
        "Cost (EUR)": r["cost"] * r["cost_unit"],
        "Fare scale": r["fare_scale"],
        "Mean fare (EUR)": r["fares"] / (r["riders"] or 1),
        "Fares an hour (EUR)": r["fares"],
        "Riders an hour": r["riders"],
        "Riders to break even": r["riders_to_break_even"],
        "Hours of travel": hours(r["travel_time"]),
        "Hours saved": hours(r["baseline"]["travel_time"] - r["travel_time"]),
        "of which by those who keep driving": hours(r["road_saving"]["less_delay"]),
        "Hours saved, after fares": hours(r["saving"]),
        "Benefit a year (EUR)": worth["annual_benefit"],
        "Profit a year (EUR)": worth["annual_profit"],
        "Net present value (EUR)": worth["net_present_value"],
        "Benefit-cost ratio": worth["benefit_cost_ratio"],
        "Change in CO2 (kg an hour)": r["environment"]["plan"]["co2_kg"]
        - r["environment"]["baseline"]["co2_kg"],
    } | r["plan"]


def tables_of(r):
    """By title: each row's figures, by column."""
    worth, ledger, unit, base = r["appraisal"], r["ledger"], r["cost_unit"], r["baseline"]
    adds = {one["site"]: one["saving"] for one in r["contributions"]}
    road = [one["travel_time"] - one["air_travel_time"] for one in (base, r)]
    accounts = [ledger[key].values() for key in ("flyers", "drivers", "operator", "public_purse")]
    money = [
        worth["annual_fares"], -worth["annual_flight_cost"],
        *[-worth["annual_site_cost"]] * bool(worth["annual_site_cost"]), worth["annual_profit"],
        worth["annual_traveller_gain"], worth["annual_benefit"], worth["present_benefit"],
        -worth["building_cost"], worth["net_present_value"], worth["benefit_cost_ratio"],
    ]  # fmt: skip
    gains = [(one, one[part]) for one in r["travellers"] for part in ("flyers", "drivers")]

    def named(names, rows):
        return [dict(zip(names, row, strict=True)) for row in rows]

    return {
        "Who pays and who gains": named(
            ["A year", "Over 20 years"],
            [*accounts, (worth["annual_benefit"], worth["net_present_value"])],
        ),
        "What it is worth": [{"EUR": value} for value in money],
        "Travel time in the modelled hour": named(
            ["No vertiports", "This plan", "Hours saved"],
            [
                (*map(hours, road), None),
                *((None, None, hours(part)) for part in r["road_saving"].values()),
                (0, hours(r["air_travel_time"]), -hours(r["air_travel_time"])),
                (hours(base["travel_time"]), hours(r["travel_time"]), of_a_plan(r)["Hours saved"]),
            ],
        ),
        "Who gains, by class, in the modelled hour": named(
            ["Trips an hour", "Share", "Hours saved", "Minutes saved a trip", "Gain an hour (EUR)"],
            [
                (
                    g["trips"],
                    g["trips"] / c["trips"],
                    hours(g["time"]),
                    g["time"] / (g["trips"] or 1),
                    g["money"],
                )
                for c, g in gains
            ],
        ),
        "Who gains, by district": named(
            ["Zones", "Trips an hour", "Riders an hour", "Hours saved", "Gain a year (EUR)"],
            [
                (g["zones"], g["trips"], g["riders"], hours(g["time_saved_min"]), g["annual_gain"])
                for g in r["zone_groups"]
            ],
        ),
        "Each site": named(
            [
                "Capacity an hour",
                "Cost (EUR)",
                "Flights an hour",
                "Use",
                "Queue (min)",
                "Adds (hours, after fares)",
            ],
            [
                (
                    s["capacity"],
                    s["cost"] * unit,
                    s["flights"],
                    s["use"],
                    s["delay_min"],
                    hours(adds[s["name"]]),
                )
                for s in r["sites"]
                if s["open"]
            ],
        ),
        "Runners-up": [
            {
                "Cost (EUR)": o["cost"] * unit,
                "Loses (hours, after fares)": hours(o["loading"] - r["loading"]),
            }
            for o in r["runners_up"]
        ],
        "The roads that change most": named(
            ["Links", "Trips an hour", "Change", "Change in delay (seconds)"],
            [
                (c["links"], c["flow"], c["flow_change"], 60 * c["delay_change_min"])
                for c in r["road_changes"]
            ],
        ),
        "Under stress": named(
            [
                "Hours saved, after fares",
                "Yearly benefit kept",
                "Net present value (EUR)",
                "Lead (hours, after fares)",
            ],
            [
                (
                    hours(c["saving"]),
                    c["annual_benefit_kept"],
                    c["net_present_value"],
                    hours(c["lead"]),
                )
                for c in r["stress"]
            ],
        ),
    }


def sentences_of(r):
    worth, switching = r["appraisal"], r["switching_values"]
    gain = r["ledger"]["flyers"]["annual"]
    return {
        "at a cost of # EUR": worth["building_cost"],
        "net present value over 20 years is # EUR": worth["net_present_value"],
        "The operator (?:makes|loses) # EUR": abs(worth["annual_profit"]),
        "# of 150 trips an hour fly": r["trips"]["flying"],
        "and pays # EUR": r["fares"] / r["riders"],
        "# of the travellers' gain": gain / worth["annual_traveller_gain"],
        "goes to # riders": r["riders"],
        "building cost # (?:more|less)": abs(switching["building_cost"]),
        "needs # riders an hour": r["riders_to_break_even"],
        "Hours saved, after fares: #": hours(r["saving"]),
        "It takes # loaded": r["flights"]["loaded"],
    }


def assert_table(rows, expected):
    header, *body = rows
    assert len(body) == len(expected)
    for row, figures in zip(body, expected, strict=True):
        for name, cell in zip(header, row, strict=True):
            if re.fullmatch(rf"(under )?{NUMBER}( \(.*\))?", cell):
                assert_shows(cell, figures[name])
            else:
                assert name not in figures or not figures[name] or cell == "none would do", name


def assert_in_summary(rows, summary):
    lines = [re.split(r"\s{2,}", line.strip().removeprefix("- ")) for line in summary.splitlines()]
    for row in rows:
        assert list(filter(None, row)) in lines


def assert_sentences(expected, *texts):
    for pattern, value in expected.items():
        for text in texts:
            assert_shows(re.search(pattern.replace("#", f"({NUMBER})"), text)[1], value)


def assert_rows(path, records):
    rows = pd.read_csv(path).to_dict("records")
    assert len(rows) == len(records) > 0
    for row, record in zip(rows, records, strict=True):
        shared = {key: row[key] for key in row.keys() & record.keys() if not pd.isna(row[key])}
        for key, cell in shared.items():
            assert cell == record[key] or math.isclose(cell, record[key], rel_tol=1e-12), key
        assert len(shared) > 4
        assert all(record.get(key) in (None, "") for key in row.keys() - shared.keys())


def assert_files(folder, r):
    links, zones = (pd.read_csv(folder / f"{name}.csv") for name in ("links", "zones"))
    routes, pairs = (pd.read_csv(folder / f"{name}.csv") for name in ("air_routes", "pairs"))
    assert_rows(folder / "sites.csv", r["sites"])
    assert_rows(folder / "zone_groups.csv", r["zone_groups"])
    money = sum(one[part]["money"] for one in r["travellers"] for part in ("flyers", "drivers"))
    sums = [
        (links.loading.sum(), r["loading"]),
        (links.baseline_loading.sum(), r["baseline"]["loading"]),
        (routes.riders.sum(), r["flights"]["boardings"]),
        (routes.fares.sum(), r["fares"]),
        (routes.flights.sum(), r["flights"]["loaded"]),
        ((pairs.trips * pairs.travel_time_min).sum(), r["travel_time"]),
        (zones.trips.sum(), r["trips"]["total"]),
        (zones.riders.sum(), r["riders"]),
        (zones.time_saved_min.sum(), 60 * of_a_plan(r)["Hours saved"]),
        (zones.gain.sum(), money),
        (1000 * money, r["appraisal"]["annual_traveller_gain"]),
    ]
    for road in r["road_changes"]:
        ends = (
            f"kind == 'road' and from_node == {road['from_node']} and to_node == {road['to_node']}"
        )
        sums.append((links.query(ends).flow_change.item(), road["flow_change"]))
    assert [a for a, _ in sums] == pytest.approx([b for _, b in sums], abs=1e-6)
    for name in ("zones", "sites"):
        features = json.loads((folder / f"{name}.geojson").read_text())["features"]
        assert_rows(folder / f"{name}.csv", [one["properties"] for one in features])


@pytest.fixture
def scenario(tmp_path):
    source = Path(__file__).parent.parent / "release" / "08697f1"
    for path in filter(Path.is_file, source.iterdir()):
        shutil.copy(path, tmp_path)
    (tmp_path / "districts.csv").write_text("zone,district\n1,West side\n")
    path = append(tmp_path / "market.toml", '[report]\nzone_groups = "districts.csv"\n')
    edit(path, "cost = 2 }", "cost = 2, yearly_cost = 0.15 }")
    return edit(path, 'objective = "net_benefit"\n', "")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_figure_is_the_same_wherever_it_stands(cli, scenario, tmp_path, command):
    out = tmp_path / "out"
    summary = cli(command.split()[0], scenario, *COMMANDS[command], "--out", out).stdout
    document, html = (
        json.loads((out / "result.json").read_text()),
        (out / "report.html").read_text(),
    )
    results = document.get("results", [document])
    shown = -1 if command != "sweep fares" else 1
    r, views_before = results[shown], len(results) - 1 if command == "compare" else 0
    page = Page(html, views_before + shown % len(results))

    assert_sentences(sentences_of(r), page.text, *[summary] * (r is document))
    for title, expected in tables_of(r).items():
        assert (title in page.tables) == bool(expected), title
        if expected:
            assert_table(page.tables[title], expected)
            assert_in_summary(page.tables[title] * (r is document), summary)
    if r is document:
        assert_files(out, r)
    else:
        assert_overview(document, page, summary, out)
    if command == "stress":
        assert_rows(out / "stress.csv", r["stress"])
        values = {case["name"]: case["net_present_value"] for case in r["stress"]}
        assert values["As forecast"] == pytest.approx(r["appraisal"]["net_present_value"])
        bars = re.findall(r'data-test="(.*?)">.*?<b>(.*?)</b>', html)
        assert len(bars) == len(values) - 3  # Not the forecast, nor the two inner tests of demand.
        for name, text in bars:
            assert_shows(text, values[name])
        failed = sum(value < 0 for value in values.values())
        assert_sentences({f"not worth building in # of {len(values)}": failed}, page.text, summary)


def assert_overview(document, page, summary, out):
    results, title = document["results"], summary.splitlines()[2].rstrip(":")
    rows = page.tables[title]
    assert_in_summary(rows, summary)
    assert {"Net present value (EUR)", "Profit a year (EUR)"} <= {*rows[0], *(r[0] for r in rows)}
    if document["varies"] == "plan":
        rows = [*map(list, zip(*rows, strict=True))]
    assert_table([row for row in rows if "knapsack" not in row], [*map(of_a_plan, results)])
    flat = [{k: v for k, v in (r | r["appraisal"]).items() if k != "plan"} for r in results]
    assert_rows(out / ("comparison.csv" if title == "Side by side" else "sweep.csv"), flat)
    folders = sorted(path.parent for path in out.glob("*/result.json"))
    for folder, r in zip(folders, results, strict=True):
        assert json.loads((folder / "result.json").read_text()) == r
        assert_files(folder, r)
    assert bool(document["break_even"]) == (document["varies"] == "fare_scale")
    for one in document["break_even"][:1]:
        said = {"breaks even at # times": one["fare_scale"], "a mean of # EUR": one["mean_fare"]}
        assert_sentences(said | {"with # riders an hour": one["riders"]}, page.text, summary)
