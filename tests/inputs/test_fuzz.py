"""Whatever is done to a file, reading it gives a problem or our own error."""

import contextlib
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.towns import TOWN_FILES, TOWN_TABLES
from vertiplan import InputError, load

POINT = '{{"properties": {{"id": {0}}}, "geometry": {{"type": "Point", "coordinates": [{0}, 5]}}}}'
GEOJSON = {name: text for name, text in TOWN_FILES.items() if "node" not in name}
GEOJSON["nodes.geojson"] = '{"features": [' + ",\n".join(map(POINT.format, range(1, 6))) + "]}"
SQUARE = TOWN_TABLES | {"demand.csv": ",1,2\n1,7,150\n2,0,0\n"}
GMNS = TOWN_TABLES | {
    "links.csv": "from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,allowed_uses\n"
    "1,3,false,1,30,2,900,auto\n3,2,,2,30,1,900,\n3,5,0,2,30,1,900,bike\n4,2,1,1,30,1,900,\n",
    "nodes.csv": "node_id,x_coord,y_coord,zone_id\n1,0,0,8\n2,9,0,9\n3,1,0,\n4,8,0,9\n5,5,5,\n",
    "demand.csv": "o_zone_id,d_zone_id,volume\n8,9,10\n",
    "config.csv": "long_length,speed,crs\nkm,kph,3857\n",
}
SETS = {
    "tntp": TOWN_FILES,
    "tables": TOWN_TABLES,
    "geojson": GEOJSON,
    "square": SQUARE,
    "gmns": GMNS,
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\t\r ,;:.\"'-=[]{}<>~#01\0\xff"),
    *(
        b"nan",
        b"inf",
        b"1e999",
        b"1e308",
        b"9" * 30,
        b"-1",
        b"null",
        b"[]",
        b"true",
        b"\xe2\x80\x8b",
    ),
]
changes = st.tuples(
    st.integers(0, 999), st.sampled_from([0, 0, 1, 1, 3, 12, 9999]), st.sampled_from([b"", *PIECES])
)


@pytest.mark.parametrize("files", SETS.values(), ids=SETS)
@settings(max_examples=settings().max_examples * 5)
@given(data=st.data())
def test_only_our_own_error_is_raised(files, data):
    victim = data.draw(st.sampled_from(sorted(files)))
    content = files[victim].encode()
    for where, cut, piece in data.draw(st.lists(changes, min_size=1, max_size=3)):
        at = where * 7919 % (len(content) + 1)
        content = content[:at] + piece + content[at + cut :]
    with tempfile.TemporaryDirectory() as name:
        for file, text in files.items():
            (Path(name) / file).write_bytes(content if file == victim else text.encode())
        with contextlib.suppress(InputError):
            assert load(next(Path(name).glob("*.toml"))).instance.trips.min() > 0
