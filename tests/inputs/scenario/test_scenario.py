import json

import pytest

from tests.towns import append, edit
from vertiplan import InputError, load


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("speed_kmh", "sped_kmh", 15, "Did you mean 'speed_kmh'"),
        ("budget = 4", "max_delay_min = 4", 20, r"belongs under \[traffic\]"),
        ("budget = 4", "rules = []", 20, "above the first"),
        ("budget = 4", 'budget = "4"', 20, "without quotes"),
        ("budget = 4", "budget = -4", 20, "greater than or equal to 0"),
        ("budget = 4", "budget = nan", 20, "finite"),
        ("budget = 4", "budget = 4,5", 20, "decimal point"),
        ("process_min = 5", 'min_km = "mean"', 16, '"median"'),
        ("process_min = 5", "fare = 5", 14, "value_of_time"),
        ("link_capacity = 80", "", 14, "'air.link_capacity' is missing"),
        ('"km"', '"miles"', 12, "'mi'"),
        ('"Town"', "\u201cTown\u201d", 2, "curly quotes"),
        ("version = 1", "version = 2", 1, "Upgrade"),
        ("node = 5", "node = 55", 7, "node 55"),
        ("node = 5", "node = 5.5", 7, r"'sites\[3\].node' is 5.5"),
        ("node = 5", "nod = 5", 7, "Did you mean 'node'"),
        ("node = 5", "lon = 5", 7, "either node, or lon and lat"),
        ('"North"', '"West"', 7, "Two sites are named 'West'"),
        ("version = 1", 'rules = [{ sites = ["Wst"], exactly = 1 }]', 1, "Did you mean 'West'"),
        ("version = 1", 'rules = [{ sites = ["West"] }]', 1, "no bound"),
        ("version = 1", 'rules = [{ site = "West" }]', 1, "do not make a rule"),
        ("version = 1", 'rules = [{ site = "West", capacity = 45 }]', 1, "30, 60"),
        ('"."', '"tntp:Anahiem"', 11, "Did you mean 'Anaheim'"),
    ],
)
def test_a_mistake_gets_its_line_and_its_mend(town, old, new, line, words):
    with pytest.raises(InputError, match=words) as caught:
        load(edit(town, old, new))
    assert (caught.value.file, caught.value.place) == (town, line)


def test_lines_are_found_in_arrays_of_tables(town):
    append(
        town, '[[rules]]\nsites = ["West"]\nexactly = 1\n[[rules]]\nsites = ["East"]\nmost = 1\n'
    )
    with pytest.raises(InputError, match=r"line 26: Unknown key 'rules\[2\].most'"):
        load(town)


def test_a_missing_file_suggests_the_nearest(town):
    with pytest.raises(InputError, match=r"town_net\.tntp"):
        load(edit(town, '"."', '"town_nets.tntp"'))


def test_units_scales_and_periods_are_applied(town):
    edit(town, "[network]", '[network]\ntime_unit = "s"\ncapacity_scale = 2\nthrough_zones = true')
    instance = load(append(town, "[demand]\nscale = 3\nperiod_hours = 2\n")).instance
    assert instance.free_time[1] == pytest.approx(10 / 60)
    assert (instance.capacity[1], instance.trips.tolist()) == (200, [225])
    assert not instance.is_zone.any()


@pytest.fixture
def on_the_globe(town):
    (town.parent / "town_node.tntp").unlink()
    features = [
        {"properties": {"id": n}, "geometry": {"type": "Point", "coordinates": [8 + n / 10, 50]}}
        for n in range(1, 6)
    ]
    (town.parent / "nodes.geojson").write_text(json.dumps({"features": features}))
    return edit(town, 'coordinate_unit = "km"', "")


def test_a_site_snaps_to_the_nearest_usable_node_and_says_how_far(on_the_globe):
    problem = load(edit(on_the_globe, "node = 5", "lon = 8.5, lat = 50.001"))
    assert problem.sites[2].node == 5
    assert "111 m away" in problem.source.notes[0]


@pytest.mark.parametrize(
    ("position", "words"),
    [("lon = 50, lat = 8.5", "swapped"), ("lon = 8.1, lat = 50", "km from the nearest usable")],
)
def test_a_site_far_from_any_usable_node_is_refused(on_the_globe, position, words):
    with pytest.raises(InputError, match=words):
        load(edit(on_the_globe, "node = 5", position))
