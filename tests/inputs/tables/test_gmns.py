import pytest

from tests.towns import append
from vertiplan import InfeasibleError, InputError, evaluate, load

HEADER = (
    "link_id,from_node_id,to_node_id,directed,dir_flag,"
    "length,free_speed,lanes,capacity,allowed_uses"
)
NODES = "node_id,x_coord,y_coord,zone_id\nn a,0,0,1\nn b,0.01,0,2\nn c,0.02,0,2\nn d,0.03,0,3\n"


@pytest.fixture
def gmns(tmp_path):
    def write(links, config="long_length,speed,crs\nmile,mph,4326\n", **files):
        texts = {"node": NODES, "demand": "o_zone_id,d_zone_id,volume\n1,3,10\n", "config": config}
        for name, text in (texts | {"link": f"{HEADER}\n{links}"} | files).items():
            if text:
                (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "s.toml").write_text('[network]\nsource = "."\n')
        return tmp_path / "s.toml"

    return write


def test_capacity_is_per_lane_and_only_directed_sets_the_direction(gmns):
    network = load(gmns("1 2,n a,n d,FALSE,1,2,60,2,900,\nb,n b,n c,,-1,1,30,1,800,auto\n")).network
    assert list(zip(network.from_node, network.to_node, strict=True)) == [
        ("n a", "n d"), ("n d", "n a"), ("n b", "n c"),
    ]  # fmt: skip
    assert network.capacity.tolist() == [1800, 1800, 800]
    assert network.time_min.tolist() == pytest.approx([2, 2, 2])


def test_units_come_from_the_config_unless_the_scenario_states_them(gmns):
    scenario = gmns("1,n a,n d,,,3000,90,1,900,\n", "long_length,speed\nMeters,km/h\n")
    assert load(scenario).network.time_min[0] == pytest.approx(2)
    assert load(append(scenario, 'length_unit = "ft"\n')).network.time_min[0] == pytest.approx(
        0.6096
    )
    with pytest.raises(InputError, match=r"config\.csv, line 2.*furlong"):
        load(gmns("1,n a,n d,,,3,90,1,900,\n", "long_length,speed\nfurlong,mph\n"))


def test_capacities_too_high_for_a_lane_are_totals_with_a_warning(gmns):
    scenario = gmns("1,n a,n d,,,2,60,3,5400,\n")
    assert load(scenario).network.capacity[0] == 5400
    assert "capacity_per_lane" in load(scenario).source.warnings[0]
    assert load(append(scenario, "capacity_per_lane = true\n")).network.capacity[0] == 16200


def test_links_that_bar_cars_are_left_out_and_an_unknown_use_is_asked_about(gmns):
    links = '1,n a,n d,,,9,60,1,900,motor\n2,n a,n d,,,1,,0,,"WALK, bike"\n'
    with pytest.raises(InputError, match=r"line 2.*'motor'(.|\n)*car_uses"):
        load(gmns(links))
    scenario = gmns(links, use_group='use_group,uses\nmotor,"auto, bus"\n')
    assert evaluate(load(scenario)).loading == pytest.approx(90)


def test_a_zone_of_several_nodes_is_served_at_its_best_and_is_no_short_cut(gmns):
    links = "1,n a,n b,,,1,60,1,900,\n2,n c,n d,,,2,60,1,900,\n3,n b,n c,,,4,60,1,900,\n"
    demand = "o_zone_id,d_zone_id,volume\n1,2,100\n2,3,10\n1,3,1\n"
    assert evaluate(load(gmns(links, demand=demand))).loading == pytest.approx(100 + 20 + 7)


def test_centroids_are_not_driven_through_and_stranded_trips_can_be_dropped(gmns):
    nodes = "node_id,zone_id,node_type\n1,7,centroid\n2,8,centroid\n3,9,centroid\n"
    scenario = gmns(
        "1,1,2,,,1,60,1,900,\n2,2,3,,,1,60,1,900,\n",
        node=nodes,
        demand="o_zone_id,d_zone_id,volume\n7,9,5\n7,8,2\n",
    )
    with pytest.raises(InfeasibleError, match="1 to 3"):
        evaluate(load(scenario))
    result = evaluate(load(append(scenario, "[demand]\ndrop_unreachable = true\n")))
    assert result.loading == pytest.approx(2)
    assert "5 trips (71.43%)" in result.warnings[0]


def test_shapes_come_from_geometry_csv_and_start_at_their_links(gmns):
    links = "from_node_id,to_node_id,directed,geometry_id,time,capacity\nn a,n d,false,g,1,900\n"
    shapes = 'geometry_id,geometry\ng,"LINESTRING (0.03 0, 0.02 0.01, 0 0)"\n'
    there, back = load(gmns("", link=links, geometry=shapes)).network.shapes.lines()
    assert there.tolist() == back.tolist()[::-1] == [[0, 0], [0.02, 0.01], [0.03, 0]]
