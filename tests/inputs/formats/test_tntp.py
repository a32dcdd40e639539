import pytest

from tests.towns import edit
from vertiplan import InputError, load

NET, TRIPS, NODES = "town_net.tntp", "town_trips.tntp", "town_node.tntp"
BRIDGE = "3\t4\t100\t10\t10\t0.15\t4\t0\t50\t1\t;"


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\t;", ";").replace("\t", "  ").encode(),
        lambda text: text.replace("\t;", "").replace("1000", "1e+003").encode(),
        lambda text: text.replace("\n", "\n\n~ a comment\n").replace("Origin", "ORIGIN").encode(),
        lambda text: text.replace("METADATA>", "METADATA> ~ tail head").encode(),
    ],
)
def test_other_ways_to_write_the_files_give_the_same_problem(town, resave):
    clean = load(town).instance.digest
    for name in (NET, TRIPS, NODES):
        (town.parent / name).write_bytes(resave((town.parent / name).read_text()))
    assert load(town).instance.digest == clean


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "words"),
    [
        (NET, BRIDGE + "\n", "", 4, "declares 7 links, but holds 6"),
        (NET, BRIDGE, "3\t4\t100", 8, "3 fields"),
        (NET, "\t100\t10\t10\t", "\t100\t10\t\t", 8, "free-flow time is ''"),
        (NET, "\t100\t10\t10\t", "\t-100\t10\t10\t", 8, "capacity is -100"),
        (NET, "\t100\t10\t10\t", "\t100\t10\tnan\t", 8, "time is nan"),
        (NET, "\t100\t10\t10\t", "\t100\t10\t10,5\t", 8, "decimal point"),
        (TRIPS, " 2 : 150.0;", "", 2, "declares 157.00 trips, but holds 7.00"),
        (TRIPS, "2 : 150.0;", "2 :", 5, "cannot be read as trips"),
        (TRIPS, "2 : 150.0", "9 : 150.0", 5, "Zone 9"),
        (TRIPS, "7.0", "-7.0", 5, "trips is -7.0"),
        (TRIPS, "1 : 7.0", "2 : 7.0", 5, "given twice"),
        (NODES, "5 5 14", "5 5", 6, "no x and y"),
        (NODES, "5 5 14", "4 5 14", 6, "two positions"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(town, name, old, new, line, words):
    edit(town.parent / name, old, new)
    with pytest.raises(InputError, match=words) as caught:
        load(town)
    assert (caught.value.file.name, caught.value.place) == (name, line)


def test_an_empty_time_on_a_link_without_capacity_closes_it_without_shifting_columns(town):
    edit(town.parent / NET, "4\t3\t100\t10\t10\t", "4\t3\t0\t10\t\t")
    problem = load(town)
    assert problem.instance.usable[:7].tolist() == [True] * 5 + [False, True]
    assert problem.network.b[5] == 0.15
    assert "line 12" in problem.source.warnings[0]


def test_capacities_per_lane_are_multiplied_and_the_ninth_column_is_then_no_toll(town):
    assert load(town).network.toll[1] == 50
    edit(town.parent / NET, "<END", "<ORIGINAL HEADER>~ from to capacity (per lane)\n<END")
    edit(town.parent / NET, "toll link_type", "critical_speed lanes")
    edit(town.parent / NET, "50\t1", "50\t3")
    network = load(town).network
    assert (network.capacity[1], network.toll[1]) == (300, 0)


def test_totals_that_are_a_little_off_warn(town):
    edit(town.parent / NET, "NODES> 5", "NODES> 6")
    edit(town.parent / TRIPS, "157", "157.1")
    assert len(load(town).source.warnings) == 2
