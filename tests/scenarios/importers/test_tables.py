"""A table's totals, notes, units and times are read in many spellings. Amounts are in Mbit/s."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

from xfg.scenarios import InputError, load

HEAD = "from,to,capacity\nAyr,Bath,10\nBath,Cork,20\n"
RING = {
    "links": [
        {"from": a, "to": b, "capacity": 9} for a, b in (("Ayr", "Bath"), ("Bath", "Cork"), ("Cork", "Sum"))
    ]
}


def saved(text):
    """Save the text and return its file name. With None, the file that a test has already saved is kept."""
    if text is not None:
        Path("file").write_text(text, encoding="utf-8")
    return "file"


def network(text=None, **keys):
    return load({"network": {"file": saved(text), **keys}, "traffic": {"all_pairs": {"load": 1}}})


def capacities(text=None, **keys):
    return [link.capacity for link in network(text, **keys).links]


def traffic(text=None, **more):
    return load({"network": RING, "traffic": {"file": saved(text)}, **more})


def volume(text=None):
    return sum(row.load for row in traffic(text).aggregates)


def series(text):
    """Return the total load of each matrix in a table of demands, in order of time."""
    live = traffic(text, live={"duration": 9, "matrices": {"every": 1}}).live
    return [sum(row["load"] for row in matrix) for matrix in live["matrices"]["series"]]


@pytest.mark.parametrize(
    ("tail", "more"),
    [
        ("Sum,Ayr,7", [7]),
        ("Total,Ayr,30\nCork,Total,5", [30, 5]),
        ("SUM-01,Ayr,30", [30]),
        ("Cork Ayr 5", [5]),
        ("Cork,Ayr 5", [5]),
        ("Cork;Derry;5", [5]),
        ("Cork\tAyr\t5 Gbit/s\nAyr,Derry,1", [5000, 1]),
        ("Gesamt,,30", []),
        ("Yhteensä,,30", []),
        (",,30", []),
        ("Total,30", []),
        ("Subtotal,,30\nCork,Ayr,5\nSubtotal,,5\nGrand total,all,35", [5]),
        ("Stand 3. März 2026\nExported March 2026\nPrepared by the planning team, with thanks", []),
    ],
)
def test_rows_are_read_and_only_totals_and_notes_left_out(tail, more):
    assert capacities(HEAD + tail) == [10, 20, *more]


@pytest.mark.parametrize(
    ("tail", "words"),
    [
        ("Total,,99", "do not add up to 99"),
        ("Cork,,30", "no target"),
        ("Derry Ennis 5", "could be a row"),
        ("Cork - New York 5", "could be a row"),
        ("Cork Ayr", "could be a row"),
        ("#REF!,Ayr,5", "the error #REF!"),
        ("Cork,Ayr,5 MB/s", "bytes"),
        ("All figures in GB", "bytes"),
        ("All figures in MB/s", "bytes"),
        ("In thousands of Mbit/s", "not clear what the numbers count"),
        ("Counted in Gbit/day", "not clear what the numbers count"),
    ],
)
def test_a_doubtful_line_is_refused(tail, words):
    with pytest.raises(InputError, match=f"^file:4: .*{words}"):
        network(HEAD + tail)


@pytest.mark.parametrize("place", ["{}\n" + HEAD, HEAD + "{}", HEAD + "# {}"])
@pytest.mark.parametrize(
    ("remark", "unit"),
    [
        ("Links (Gb)", 1000),
        ("Links [G]", 1000),
        ("Note: gigabits per second", 1000),
        ("Alle Angaben in GBit/Sek.", 1000),
        ("CAPACITIES IN GBPS", 1000),
        ("Measured in megabytes per second", 8),
        ("Débits en Mo/s", 8),
        ("In units of 100 Mbit/s", 100),
    ],
)
def test_a_unit_above_or_below_the_table(place, remark, unit):
    assert capacities(place.format(remark)) == [10 * unit, 20 * unit]


def test_a_file_unit_that_is_not_used_is_reported():
    assert "file_unit is not used" in network(HEAD + "All in Gbit/s", file_unit="1 kbit/s").warnings[-1]


@pytest.mark.parametrize(
    "bundle", ["2x10G", "2 × 10 Gbit/s", "10GE*2", "8x2,5G", "10G + 2x5G", "2x10G LAG", "2x10000"]
)
def test_bundles(bundle):
    assert capacities(f"from;to;capacity\nAyr;Bath;{bundle}") == [20_000]


def test_routers_of_one_name_at_several_sites_stay_apart():
    found = network("A City,A Device,Z City,Z Device,Speed\nAyr,r1,Bath,r1,5\nBath,r1,Bath,core,5")
    assert list(found.nodes) == ["Ayr/r1", "Bath/r1", "core"]


def test_a_column_that_counts_members_is_reported():
    assert "`Count` does not multiply" in network("from,to,Count,capacity\nA,B,2,10G").warnings[0]


def test_planned_rows_are_reported():
    assert (
        "carry nothing, as their `status` is Planned"
        in network("from,to,capacity,status\nA,B,1,live\nB,C,1,Planned").warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "total"),
    [
        (",Ayr,Bath,Sum\nAyr,0,1,1\nBath,1,0,1\nSum,1,1,0", 6),
        (",Ayr,Bath,Sum\nAyr,,1,2\nBath,1,,3\nSum,2,3,", 12),
        (",Ayr,Bath,Cork,Kaikki\nAyr,0,1,2,3\nBath,1,0,3,4\nCork,2,3,0,5\nKaikki,3,4,5,12", 12),
        (",Ayr,Bath,Gesamt\nAyr,0,1,1\nBath,2,0,2\nGesamt,2,1,3", 3),
        (",Cork,Sum\nAyr,1,1\nSum,1,0", 3),
        ("from,Ayr,Bath,Cork\n,Gbit/s,Gbit/s,Gbit/s\nAyr,0,1,0\nBath,0,0,0\nCork,2,0,0", 3000),
        ("from/to;Bath;Cork\nAyr;1;2", 3),
        (",Ayr,Bath,Cork\nAyr,0,1,2\nBath,1,0,3\nCork 2 3 0", 12),
        (",Region,Ayr,Bath,Notes\nAyr,north,,1,2026\nBath,south,2,\nAll in Gbit/s", 3000),
    ],
)
def test_matrices(text, total):
    assert volume(text) == total


def test_a_matrix_total_that_is_wrong_is_refused():
    with pytest.raises(InputError, match="`Total` reads like a total, but does not add up"):
        traffic(",Ayr,Bath,Total\nAyr,0,1,7\nBath,2,0,2")


@pytest.mark.parametrize(
    ("heading", "early", "late"),
    [
        ("Timestamp (UTC)", "2026-03-02T09:00Z", "2026-03-02T09:30-01:00"),
        ("Datum", "28. Februar 2026", "1. März 2026"),
        ("mois", "déc. 2025", "févr. 2026"),
        ("fecha", "31/01/2026", "01/02/2026"),
        ("date", "1/31/2026", "2/1/2026"),
        ("measured", "2026-03-02 9:00", "2026-03-02 10:00"),
        ("time", "2 Mar 2026 11:00 AM", "2 Mar 2026 1:00 PM"),
        ("day", "14 Mar 2026", "1 May 2026"),
        ("Zeitraum", "März", "Mai"),
        ("Measurement time", "1772400000", "1772400300"),
        ("hour", "9", "10"),
    ],
)
def test_times_are_put_in_order(heading, early, late):
    text = f"from,to,{heading},volume\nAyr,Bath,{late},30\nAyr,Bath,{early},10\nAyr,Cork,{late},20"
    assert (series(text), volume(text)) == ([10, 50], 30)


@pytest.mark.parametrize(
    "text",
    [
        "date,time,from,to,volume\n2026-03-02,23:00,Ayr,Bath,1\n,,Ayr,Cork,2\n2026-03-03,00:00,Ayr,Bath,5",
        "time,from,to,volume\n23:00,Ayr,Bath,3\n00:00,Ayr,Bath,5",
        "from,to,0:00,1:00\nAyr,Bath,3,5",
        "from,to,Oct,Nov\nAyr,Bath,3,5",
        "from,to,2026-03-02T18:00Z,2026-03-02T19:00Z\nAyr,Bath,3,5",
        "from,to,Jan 2026,Feb 2026\nAyr,Bath,1,5\nAyr,Cork,2,",
        "time,from,Ayr,Bath\n08:00,Ayr,0,1\n08:00,Bath,2,0\n09:00,Ayr,0,4\n09:00,Bath,1,0",
    ],
)
def test_layouts_of_a_series(text):
    assert series(text) == [3, 5]


def test_dates_that_could_be_in_either_order_are_reported():
    text = "date,from,to,volume\n01/02/2026,Ayr,Bath,1\n02/01/2026,Ayr,Bath,2"
    assert "order of its times is not clear" in traffic(text).warnings[0]


def workbook(*rows, title="Sheet", state="visible", number_format=None):
    book = openpyxl.Workbook()
    sheet = book.create_sheet(title)
    sheet.sheet_state = state
    for row in (("from", "to", "capacity", "note"), *rows):
        sheet.append(row)
    sheet["C2"].number_format = number_format or "General"
    book.save("file")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("Bath", "Cork", "=C2*2"), "cell C3 is a formula"),
        (("=B2", "=A2", "=C2"), "cell A3 is a formula"),
        (("#N/A", "Cork", 5), "cell A3 holds the error #N/A"),
        (("Bath", "Cork", "#DIV/0!"), "cell C3 holds the error #DIV/0!"),
    ],
)
def test_a_cell_without_a_value_is_refused_where_it_is_needed(row, words):
    workbook(("Ayr", "Bath", 1, "=1/0"), row)
    with pytest.raises(InputError, match=f"^file:3: .*{words}"):
        network()


def store_in_formulas(value):
    """Give every formula in the saved workbook a stored value, which openpyxl itself never writes."""
    with zipfile.ZipFile("file") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile("file", "w") as archive:
        for name, part in parts.items():
            for empty in (b"<v/>", b"<v />", b"<v></v>"):
                part = part.replace(empty, b"<v>%d</v>" % value)
            archive.writestr(name, part)


def test_a_stored_value_is_used_unless_it_is_a_writers_zero():
    workbook(("Ayr", "Bath", "=3+4"))
    store_in_formulas(7)
    assert capacities() == [7]
    workbook(("Ayr", "Bath", "=3+4"))
    store_in_formulas(0)
    with pytest.raises(InputError, match="cell C2 is a formula"):
        network()


def test_a_hidden_sheet_is_read_only_by_name():
    workbook(("Ayr", "Bath", 1), title="Old", state="veryHidden")
    with pytest.raises(InputError, match=r"only hidden sheets hold a table \(Old\)"):
        network()
    assert capacities(sheet="Old") == [1]


@pytest.mark.parametrize("where", [{"title": "links_Gbit_s"}, {"number_format": '0.0 "Gbit/s"'}])
def test_a_unit_in_a_sheet_name_or_number_format(where):
    workbook(("Ayr", "Bath", 2.5), ("Total", None, "=SUM(C2:C2)"), **where)
    assert capacities() == [2500]


def test_names_that_are_nearly_the_same_are_reported():
    assert "kept apart: ayr, bath" in network(HEAD + "Ayr.,Ｂａｔｈ,5").warnings[0]
