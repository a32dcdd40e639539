"""Doubtful columns give a question or a warning, never a silent number."""

import gzip
import io
import zipfile

import openpyxl
import pytest

from tests.inputs.exports import book, write, zipped
from vertiplan import InputError, check, evaluate, load
from vertiplan.inputs import files

LINKS, TRIPS = (
    "from_node,to_node,time,capacity\n1,2,10,1000\n",
    "origin,destination,trips\n1,2,2000\n",
)


@pytest.fixture
def read(tmp_path):
    def read(links=LINKS, trips=TRIPS, keys="", **others):
        scenario = f'[network]\nsource = "."\n{keys}\n[traffic]\nmodel = "bpr"\n'
        given = {"links.csv": links, "trips.csv": trips, "s.toml": scenario} | others
        return load(write({name: text for name, text in given.items() if text}, tmp_path))

    return read


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("from,to,a,b,time,capacity\n1,2,2,1,10,900\n", "which column holds the node"),
        ("from,to,fftt,t0,capacity\n1,2,10,12,900\n", "free-flow times: fftt, t0"),
        ("from,to,free_flow_,capacity\n1,2,10,900\n", "was cut short"),
        ("from,to,travel_tim,travel_t_1,capacity\n1,2,10,12,900\n", "travel_tim, travel_t_1"),
        ("from,to,time,capacity,dir\n1,2,10,900,2\n", "set two_way"),
        ("from,to,time,capacity,alpha,beta\n1,2,10,900,4,0.15\n", "looks like the BPR exponent"),
        ("from,to,time,capacity,modes\n1,2,10,900,ab\n2,1,10,900,cw\n", "which letter"),
        (
            "from,to,length,speed,capacity\n1,2,9,60,900\n2,1,9,0,900\n",
            r"1 of 2(.|\n)*default_speed",
        ),
        ("from,to,dir,ab_time,ba_time,cap\n1,2,0,10,,900\n", "'ba_time' is empty"),
    ],
)
def test_two_plausible_readings_are_a_question(read, links, words):
    with pytest.raises(InputError, match=words):
        read(links)


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("from,to,time,capacity,volume\n1,2,10,1000,7\n", "may be for congested roads"),
        (
            "from,to,time,capacity,flow,length_km,ffs_kmh\n1,2,34,1000,7,10,60\n",
            "'ffs_kmh' is used",
        ),
        ("from,to,length,speed,capacity\n1,2,10,60,1000\n", "which is a guess"),
        ("from_node,to_node,time,capacity,a,b\n1,2,10,1000,0.15,4\n", "'b' is not read"),
        ("from,to,time,capacity,power\n1,2,10,1000,line\n", "holds no numbers"),
        ("from,to,time,capacity,is_one_way\n1,2,10,1000,no\n", "'is_one_way' is not used"),
        ("from,to,time,capacity,modes\n1,2,10,1000,tc\n1,2,8,1000,wb\n", "'c' in 'modes'"),
        ("from,to,time,capacity,oneway\n1,2,10,1000,no\n2,1,10,1000,no\n", "read as one way"),
        ("from,to,time,capacity,lanes\n1,2,10,1000,1\n2,1,10,1000,3\n", "capacity_per_lane"),
    ],
)
def test_a_guess_gives_the_right_number_and_a_warning(read, links, words):
    result = evaluate(read(links))
    assert result.loading == pytest.approx(68_000)
    assert words in " ".join(result.warnings)


def test_default_speed_fills_the_gaps(read):
    links = "from,to,length_km,speed_kmh,capacity\n1,2,10,,1000\n2,1,10,30,1000\n"
    assert read(links, keys="default_speed = 60").network.time_min.tolist() == [10, 20]


def test_check_and_the_report_say_what_each_column_served(read):
    problem = read("A,B,fftt,time,cap,SOURCE\n1,2,10,34,1000,survey\n")
    (line,) = (f.message for f in check(problem) if f.topic == "columns" and "links" in f.message)
    assert "time from 'fftt'" in line
    assert line.endswith("Not used: time, SOURCE.")
    assert "Not used: time, SOURCE." in evaluate(problem).to_html()


def test_a_skim_is_not_taken_for_trips(read):
    with pytest.raises(InputError, match=r"skim.*dist_km"):
        read(trips="origin,destination,dist_km\n1,2,9.4\n")


def test_a_total_that_does_not_match_its_rows_warns(read):
    problem = read(trips=f"{TRIPS}Total,,2600\n")
    assert (problem.demand.total, len(problem.source.warnings)) == (2000, 1)


def test_text_in_a_workbook_has_its_own_decimal_mark(read):
    def network(*cells):
        return read(
            None, **{"links.xlsx": book("from to time capacity toll", [(1, 2, *cells)])}
        ).network

    found = network("10,5", "1.000", 1.125)
    assert (found.time_min[0], found.capacity[0], found.toll[0]) == (10.5, 1000, 1.125)
    with pytest.raises(InputError, match="decimal"):
        network(10.5, "1.000", 0)


@pytest.mark.parametrize(("saved", "trips"), [(None, None), ("0", None), ("500", 500)])
def test_a_formula_counts_only_with_its_saved_value(read, saved, trips):
    content = book("zone 1 2", [(1, 0, "=5*100"), (2, 0, 0)])
    if saved:
        with zipfile.ZipFile(io.BytesIO(content)) as parts:
            texts = {name: parts.read(name).decode() for name in parts.namelist()}
        value = f"</f><v>{saved}</v>"
        content = zipped(
            **{
                n: t.replace("</f><v />", value).replace("</f><v></v>", value)
                for n, t in texts.items()
            }
        )
        assert openpyxl.load_workbook(io.BytesIO(content), data_only=True).active[
            "C2"
        ].value == int(saved)
    if trips:
        assert read(trips=None, **{"trips.xlsx": content}).demand.total == trips
    else:
        with pytest.raises(InputError, match=r"row 2: The formula in column 3"):
            read(trips=None, **{"trips.xlsx": content})


@pytest.mark.parametrize("packed", ["trips.csv.gz", "trips.zip"])
def test_an_archive_is_held_to_the_limit_on_size(read, monkeypatch, packed):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 5_000)
    trips = (TRIPS + "\n" * 9_000).encode()
    content = gzip.compress(trips) if packed.endswith("gz") else zipped(**{"trips.csv": trips})
    with pytest.raises(InputError, match="more than the limit"):
        read(trips=None, **{packed: content})


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("trips.aem", b"x", r"AequilibraE matrix(.|\n)*OMX"),
        ("trips.parquet", b"PAR1", r"Parquet(.|\n)*CSV"),
        ("trips.mtx", b"\3\0\1", r"binary matrix(.|\n)*OMX"),
        ("trips.txt", b"<?xml?><population>", "MATSim population"),
    ],
)
def test_other_formats_are_refused_by_name(read, name, content, words):
    with pytest.raises(InputError, match=words):
        read(trips=None, **{name: content})


def test_trips_through_unmarked_centroids_warn_until_the_scenario_decides(read):
    links = (
        "from,to,time,capacity\n1,11,1,9999\n11,12,10,900\n12,2,1,9999\n11,3,1,9999\n3,12,1,9999\n"
    )
    problem = read(links, f"{TRIPS}3,2,10\n")
    assert "first_through_node = 4" in evaluate(problem).warnings[0]
    assert any("first_through_node" in finding.message for finding in check(problem))
    for keys in ("first_through_node = 4", "through_zones = true"):
        assert evaluate(read(links, f"{TRIPS}3,2,10\n", keys)).warnings == ()
