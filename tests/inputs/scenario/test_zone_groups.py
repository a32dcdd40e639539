"""Groups of zones, from a table of ids or a layer of areas."""

import json

import pytest

from tests.towns import append
from vertiplan import InputError, load
from vertiplan.inputs.demand.zoning import _told_apart


def grouped(town, text, name="groups.csv", keys=""):
    (town.parent / name).write_text(text, "utf-8")
    return load(append(town, f'[report]\nzone_groups = "{name}"\n{keys}'))


def areas(*parts):
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[a, -1], [b, -1], [b, 1], [a, 1], [a, -1]]],
            },
        }
        for a, b, properties in parts
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("TAZ;District\n01;West\n2;East\nTotal;\n", "", {"District": {1: "West", 2: "East"}}),
        ("zone,band\n1,3\n2,\n", "", {"band": {1: "3"}}),
        ("zone,name,people,side\n1,a,5,W\n2,b,6,W\n", "", {"side": {1: "W", 2: "W"}}),
        ("zone,a,b\n1,1,x\n1,1,x\n", 'group_by = ["A", "b"]', {"a": {1: "1"}, "b": {1: "x"}}),
    ],
)
def test_a_table_gives_each_zones_groups(town, text, keys, expected):
    assert grouped(town, text, keys=keys).zone_groups == expected


def test_a_zone_is_in_the_area_that_holds_its_centre(town):
    layer = areas((8, 12, {"id": 1, "name": "East"}), (-1, 3, {"id": 2, "name": "West"}))
    assert grouped(town, layer, "areas.geojson").zone_groups == {"name": {1: "West", 2: "East"}}


def test_ids_that_are_no_zones_are_warned_of(town):
    problem = grouped(town, "zone,side\n1,W\n77,E\n")
    assert "77, first at line 3" in problem.source.warnings[-1]


@pytest.mark.parametrize(
    ("text", "name", "keys", "said"),
    [
        ("zone,side\n1,W\n1,E\n", "a.csv", "", "a.csv, line 3: Zone 1 is in both 'W' and 'E'"),
        ("zone,side\n8,W\n9,E\n", "a.csv", "", "None of these is a zone"),
        ("place,side\n1,W\n", "a.csv", "", "No column holds the zones' ids"),
        ("zone,people,jobs\n1,5,6\n", "a.csv", "", "group_by"),
        ("zone,side\n1,W\n", "a.csv", 'group_by = "sde"', "no column 'sde'"),
        (areas((40, 50, {"name": "Far"})), "a.geojson", "", "No zone's centre"),
    ],
)
def test_a_mistake_is_named(town, text, name, keys, said):
    with pytest.raises(InputError, match=said):
        grouped(town, text, name, keys)


def test_zones_of_one_place_are_told_apart_by_their_streets_and_then_by_number():
    names = _told_apart(["Own", "", "", "", ""], ["P", "P", "P", "P", ""], ["S", "S", "T", "T", ""])
    assert names == ["Own", "P, S", "P, T #1", "P, T #2", ""]
