"""The town as tables, saved in the ways that spreadsheets and people save them."""

import csv
import io

import numpy as np
import openpyxl
import pytest

from tests.towns import TOWN_TABLES, append, edit
from vertiplan import InputError, evaluate, load


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def joined(text, separator, cell=lambda cell: cell):
    return "".join(separator.join(map(cell, row)) + "\n" for row in rows(text))


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows(text):
            sheet.append([float(c) if c.replace(".", "").isdecimal() else c for c in row])
    book.save(out)
    return out.getvalue()


RESAVINGS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: joined(t, "\t").encode("utf-16"),
    "UTF-16, unmarked": lambda t: t.encode("utf-16-le"),
    "Windows line ends": lambda t: t.replace("\n", "\r\n"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": lambda t: t.rstrip(),
    "decimal commas": lambda t: joined(t, ";", lambda c: c.replace(".", ",")),
    "quoted decimal commas": lambda t: joined(t, ",", lambda c: f'"{c.replace(".", ",")}"'),
    "grouped thousands": lambda t: joined(t, ",", lambda c: f'"{c.replace("1000", "1,000.0")}"'),
    "spaced thousands": lambda t: joined(t, ";", lambda c: c.replace("1000", "1\u202f000")),
    "a separator hint": lambda t: "sep=|\n" + joined(t, "|"),
    "spaces only": lambda t: joined(t, "   "),
    "stray spaces": lambda t: joined(t, ",", lambda c: f" {c}\u00a0"),
    "headings in capitals": lambda t: t.split("\n")[0].upper() + t[t.index("\n") :],
    "a title and empty rows": lambda t: "Town model, 2030\n,,\n" + t.replace("\n", "\n\n,,\n"),
    "empty last columns": lambda t: t.replace("\n", ",,\n"),
    "columns reversed": lambda t: "".join(",".join(row[::-1]) + "\n" for row in rows(t)),
    "an index column": lambda t: "".join(f"{i or ''},{r}\n" for i, r in enumerate(t.split())),
    "ids as decimals": lambda t: joined(t, ",", lambda c: f"{c}.0" if c.isdecimal() else c),
    "a workbook": lambda t: workbook(Notes="Made in 2030", Data="Title\n\n" + t),
}


@pytest.mark.parametrize("name", ["links.csv", "nodes.csv", "demand.csv", "sites.csv"])
@pytest.mark.parametrize("resave", RESAVINGS.values(), ids=RESAVINGS)
def test_a_resaved_table_gives_the_same_problem(tables, name, resave):
    clean, content = load(tables), resave(TOWN_TABLES[name])
    (tables.parent / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    problem = load(tables)
    assert (problem.instance.digest, problem.sites) == (clean.instance.digest, clean.sites)


def test_tables_and_tntp_give_the_same_answer(tables, town):
    plan = {"West": 60, "East": 60}
    assert evaluate(load(tables), plan).loading == evaluate(load(town), plan).loading


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "words"),
    [
        ("links.csv", "3,4,100,", "3,4,-100,", 3, "'capacity' is -100"),
        ("links.csv", "3,4,100,", "3,4,NaN,", 3, "default_capacity"),
        ("links.csv", "3,4,100,", "3,4,100 veh,", 3, "without a unit"),
        ("links.csv", "3,4,100,", "3,44,100,", 3, "Node 44 is not in nodes.csv"),
        ("links.csv", "3,4,100,10.0", "3,4,100,10,0", 3, "more cells"),
        ("links.csv", "3,4,100,10.0", '3,4,100,"10,0"', 3, "mixes decimal"),
        ("links.csv", "3,4,100,", '3,4,"100,', 3, "quote"),
        ("links.csv", "2,4,1000,1.0,1.0\n", "2,4,10", 8, "cut short"),
        ("links.csv", "capacity", "kapazitaet", 1, "columns = { capacity"),
        ("links.csv", "length_km", "capacity", 1, "Two columns"),
        ("nodes.csv", "5,5.0", "4,5.0", 6, "listed twice"),
        ("demand.csv", "1,2,150.0", "1,9,150.0", 3, "Zone 9"),
        ("demand.csv", "1,2,150.0", "1,2,", 3, "0 where there are none"),
        ("demand.csv", "1,2,150.0", "1,2,inf", 3, "finite"),
        ("demand.csv", "150.0", '"1,500"', None, None),
        ("demand.csv", "origin,destination,trips\n", "2.5,1,0\n2,2,0\n", 1, "header"),
        ("sites.csv", "North", "West", 4, "Two sites are named"),
        ("sites.csv", "North,5", "North,55", 4, "node 55"),
    ],
)
def test_a_mistake_gets_its_file_line_and_mend(tables, name, old, new, line, words):
    edit(tables.parent / name, old, new)
    if line is None:  # The 7.0 beside it settles what the comma is.
        assert load(tables).demand.total == 1507
        return
    with pytest.raises(InputError, match=words) as caught:
        load(tables)
    assert (caught.value.file.name, caught.value.place) == (name, line)
    assert caught.value.mend


@pytest.mark.parametrize(("mark", "trips"), [(".", 1.5), (",", 1500)])
def test_an_ambiguous_number_is_refused_until_the_scenario_settles_it(tables, mark, trips):
    (tables.parent / "demand.csv").write_text("origin;destination;trips\n1;2;1.500\n")
    with pytest.raises(InputError, match=r"line 2.*thousands"):
        load(tables)
    edit(tables, "[network]", f'[tables]\ndecimal = "{mark}"\n[network]')
    for name in ("links.csv", "nodes.csv"):
        (tables.parent / name).write_text(TOWN_TABLES[name].replace(".0", ""))
    assert load(tables).demand.total == trips


def test_a_legacy_encoding_warns_until_it_is_named(tables):
    (tables.parent / "sites.csv").write_bytes("name,node\n서울,1\nEast,2\n".encode("cp949"))
    assert "not UTF-8" in load(tables).source.warnings[0]
    problem = load(append(tables, '[tables]\nencoding = "cp949"\n'))
    assert (problem.sites[0].name, problem.source.warnings) == ("서울", ())


def test_every_mistake_is_reported_at_once(tables):
    edit(tables.parent / "demand.csv", "150.0", "-1")
    edit(edit(tables.parent / "sites.csv", "West,1", "West,11"), "East,2", "East,22")
    with pytest.raises(InputError) as caught:
        load(tables)
    assert [part.place for part in caught.value.parts] == [3, 2, 3]


def test_columns_can_be_mapped_and_headings_may_carry_units(tables):
    (tables.parent / "links.csv").write_text("Von,Nach,Kap,Time (s)\n1,2,500,90\n")
    mapping = 'two_way = true\ncolumns = { from_node = "von", to_node = "nach", capacity = "kap" }'
    network = load(edit(tables, "[network]", f"[network]\n{mapping}")).network
    assert (network.from_node.tolist(), network.time_min.tolist()) == ([1, 2], [1.5, 1.5])


def test_sheets_of_one_workbook_are_found_by_their_headers_or_by_name(tables):
    clean = load(tables).instance.digest
    sheets = {"Roads": TOWN_TABLES["links.csv"], "AM": TOWN_TABLES["demand.csv"]}
    sheets |= {"PM": TOWN_TABLES["demand.csv"].replace("150", "9"), "N": TOWN_TABLES["nodes.csv"]}
    (tables.parent / "all.xlsx").write_bytes(workbook(**sheets))
    edit(tables, 'source = "."', 'source = "all.xlsx"\nnodes = "all.xlsx"')
    with pytest.raises(InputError, match=r"Several sheets.*AM, PM"):
        load(append(tables, '[demand]\nsource = "all.xlsx"\n'))
    assert (
        load(
            edit(tables, '[demand]\nsource = "all.xlsx', '[demand]\nsource = "all.xlsx#AM')
        ).instance.digest
        == clean
    )


@pytest.mark.parametrize(
    "text",
    [",1,2\n1,7,150\n2,,0\n", "Trips\nzone;2;1;Total\n1;150,0;7;157\n2;0;0;0\nTotal;150;7;157\n"],
)
def test_a_square_table_gives_the_same_trips(tables, text):
    clean = load(tables)
    (tables.parent / "demand.csv").write_text(text)
    assert (load(tables).instance.digest, load(tables).demand.total) == (clean.instance.digest, 157)


def test_a_matrix_that_lacks_its_last_rows_warns(tables):
    (tables.parent / "demand.csv").write_text(",1,2,3\n1,7,150,0\n2,0,0,0\n")
    assert "zone '3' has a column but no row" in load(tables).source.warnings[0]


def test_a_sites_table_may_give_each_site_its_options(tables):
    (tables.parent / "sites.csv").write_text("name,node,capacity,cost\nW,1,5,1\nW,1,9,3\nE,2,,\n")
    assert [[o.capacity for o in s.options] for s in load(tables).sites] == [[5, 9], [30, 60]]


def write_omx(path, matrices, **lookups):
    import h5py

    with h5py.File(path, "w") as file:
        for group, items in (("data", matrices), ("lookup", lookups)):
            for name, values in items.items():
                file[f"{group}/{name}"] = np.array(values)


def test_omx_follows_its_lookup_and_needs_a_name_among_several_matrices(tables):
    clean = load(tables).instance.digest
    (tables.parent / "demand.csv").unlink()
    write_omx(
        tables.parent / "am.omx", {"car": [[0, 0], [150, 7]], "time": np.ones((2, 2))}, z=[2, 1]
    )
    with pytest.raises(InputError, match="more than one matrix: car, time"):
        load(tables)
    assert load(append(tables, '[demand]\nmatrix = "car"\n')).instance.digest == clean
    write_omx(tables.parent / "am.omx", {"car": [[0, np.nan], [1, 1]]}, z=[2, 1])
    with pytest.raises(InputError, match="row 1, column 2"):
        load(tables)


def test_too_many_links_are_refused_before_they_are_read(tables):
    (tables.parent / "links.csv").write_text("from,to,time,capacity\n" + "1,2,1,x\n" * 1_100_000)
    with pytest.raises(InputError, match="the limit is 1,000,000"):
        load(tables)
