"""Every format gives the same scenario. Each file in data/ holds one network, with its format's quirks."""

import json
import shutil
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

from xfg.market import check, run
from xfg.scenarios import InputError, limits, load

pytestmark = pytest.mark.compiled

DATA = Path(__file__).parent / "data"
LINKS = [("Aalen", "Bühl", 1200), ("Aalen", "Dahn", 600), ("Bühl", "Celle", 300), ("Celle", "Dahn", 4500)]
LOADS = [("Aalen", "Celle", 1290.5), ("Bühl", "Dahn", 80.25)]
NETWORKS = [
    "links.csv",
    "pyntm.csv",
    "ring.gml",
    "ring.graph",
    "ring.graphml",
    "ring.json",
    "ring.txt",
    "ring.xml",
]
TRAFFIC = ["demands.csv", "matrix.csv", "pyntm.csv", "ring.demands", "ring.json", "ring.txt", "ring.xml"]


def scenario(network=DATA / "links.csv", traffic=DATA / "demands.csv", **changes):
    spec = {
        "network": {"file": network, "direction": "shared", "module": "smallest"},
        "traffic": {"file": traffic},
    }
    return load(spec, set=changes)


def links_of(loaded):
    return sorted((*sorted(link[1:3]), link.capacity) for link in loaded.links)


def loads_of(loaded):
    return sorted((*sorted(row[:2]), round(row.load, 6)) for row in loaded.aggregates)


def saved(text, encoding="utf-8", name="file"):
    Path(name).write_bytes(text.encode(encoding))
    return name


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_every_format_gives_the_same_network_and_revenue(name):
    loaded = scenario(shutil.copy(DATA / name, "no-extension"))
    assert links_of(loaded) == LINKS
    assert run(loaded).revenue == run(scenario()).revenue


@pytest.mark.parametrize("name", TRAFFIC)
def test_every_format_gives_the_same_traffic(name):
    assert loads_of(scenario(traffic=shutil.copy(DATA / name, "no-extension"))) == LOADS


def test_what_was_left_out_or_assumed_is_declared():
    facts = check(scenario(DATA / "ring.graph", DATA / "ring.demands"))
    told = " ".join(facts["warnings"] + facts["assumed"] + facts["read"])
    for words in (
        "4 link(s) are listed in both",
        "1 self-demand",
        "1 zero demand",
        "unit is 1 Mbit/s",
        "REPETITA",
    ):
        assert words in told
    assert "1 self-loop" in scenario(DATA / "ring.gml").warnings[0]


@pytest.mark.parametrize(("direction", "links"), [(None, 8), ("shared", 4), ("duplex", 8), ("one-way", 8)])
def test_links_in_both_directions_are_not_doubled(direction, links):
    facts = check(scenario(DATA / "ring.graph", **{"network.direction": direction}))
    assert (facts["links"], facts["capacity"]) == (links, 6600 * links // 4)


def test_a_missing_capacity_is_not_guessed():
    with pytest.raises(InputError, match=r"ring.txt:20: link L4: .*default_capacity, or network.module"):
        scenario(DATA / "ring.txt", **{"network.module": None})
    assert scenario(DATA / "ring.txt", **{"network.module": "largest"}).links[3].capacity == 2400


def test_repeated_labels_and_unflagged_parallel_edges():
    nodes = "".join(f'node [ id {id} label "{label}" ]\n' for id, label in enumerate(["X", "X", "Y"]))
    file = saved("graph [\n" + nodes + "edge [ source 0 target 2 ]\n" * 2 + "edge [ source 2 target 1 ] ]")
    loaded = load(
        {"network": {"file": file, "default_capacity": "1G"}, "traffic": {"all_pairs": {"load": 1}}}
    )
    assert [(link.id, link.capacity) for link in loaded.links] == [
        ("X#0-Y", 1000),
        ("X#0-Y#2", 1000),
        ("Y-X#1", 1000),
    ]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("form", ["gml", "graphml", "edges", "links"])
def test_files_as_networkx_writes_them(kind, form):
    graph = kind()
    graph.add_weighted_edges_from(LINKS, "capacity")
    if form in ("gml", "graphml"):
        getattr(nx, f"write_{form}")(graph, "file")
    else:
        saved(json.dumps(nx.node_link_data(graph, edges=form)))
    assert links_of(scenario("file")) == LINKS


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Source;Dest;Load\r\nAalen;Celle;1.290,5\r\n;;\r\nBühl;Dahn;80,25\r\n", "cp1252"),
        (
            "Traffic, March\n\n SRC , Destination , Load (Erl)\n"
            'Aalen,Celle,"1,290.5"\nBu\u0308hl,Dahn,80.25\nTotal,,1370.75',
            "utf-8-sig",
        ),
        ("to\tnote\tFROM\tdemand [Gbit/s]\ncelle\t\tAALEN\t1.2905\nDahn\tx\tBühl\t80.25 Mbit/s\n", "utf-16"),
        (
            "sep=;\n;;Aalen;Bühl;Celle;Dahn;Total\n"
            ";Aalen;-;;1 290,5;;1290,5\n;Bühl;;-;;80,25\n;Celle\n;Dahn;0\n",
            "utf-8",
        ),
    ],
)
def test_tables_as_people_save_them(text, encoding):
    assert loads_of(scenario(traffic=saved(text, encoding))) == LOADS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from;to;load\nAalen;Celle;1.290\n", "2: 1.290 could hold a decimal mark or a thousands separator"),
        ("from,to,load\nAalen,Celle,12,5\n", "2: this row has 4 cells"),
        ("from,to,load\n\nAalen,Celle,-1\n", "3: demand Aalen-Celle is -1"),
        (
            "from,to,load\nAalen,Cele,1\n",
            "2: demand Aalen-Cele: there is no node `Cele`; did you mean `Celle`",
        ),
        ("from,to,load\nAalen,,1\n", "2: this row has no target"),
        ("from,to,volume (MB/s)\nAalen,Celle,1\n", "1: the column .* is not in a known unit"),
        ("from,to,load,load\nAalen,Celle,1,2\n", "1: the columns"),
        ("Aalen,Celle,1\n", "1: this is no format"),
        (",Aalen,Celle\nAalen,0,1\nCelle,1,0\nCelle,1,0\n", "4: the row `Celle` is repeated"),
        ('<!DOCTYPE x [<!ENTITY a "aaa">]>\n<network>&a;</network>', "1: XML entities are not expanded"),
        ("<a>" * 100, "1: nested deeper"),
        ("graph [ " + "a [ " * 100, "1: nested deeper"),
        ("DEMANDS 2\nlabel src dest bw\nd 0 1 5\n", "1: 2 demands are announced, but 1 follow"),
    ],
)
def test_bad_files_name_line_and_cause(text, message):
    with pytest.raises(InputError, match=f"^file:{message}"):
        scenario(traffic=saved(text))


def test_the_decimal_key_settles_a_doubt():
    file = saved("from;to;load\nAalen;Celle;1.290\n")
    assert [scenario(traffic=file, **{"traffic.decimal": mark}).aggregates[0].load for mark in ".,"] == [
        1.29,
        1290,
    ]


def test_a_file_past_the_size_limit_is_refused():
    with open("big", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        scenario("big")


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the plan"])
    for name, rows in (
        ("Net", [("From", "To", "Capacity"), *LINKS]),
        ("Q3", [("From", "To", "Load"), *LOADS]),
    ):
        sheet = book.create_sheet(name)
        for row in (["A title"], [], *rows):
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def test_a_workbook():
    loaded = scenario(workbook(), "book.xlsx")
    assert (links_of(loaded), loads_of(loaded)) == (LINKS, LOADS)
    assert loads_of(load({"network": {"file": "book.xlsx"}, "traffic": {"from_network": True}})) == LOADS
    with pytest.raises(InputError, match="did you mean `Net`"):
        scenario("book.xlsx", **{"network.sheet": "Nets"})


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_new_from_a_file_runs_as_it_stands(name, xfg):
    shutil.copy(DATA / name, name)
    assert xfg("new", "plans/net.yaml", "--from", name).status == 0
    assert "ASSUMED" in Path("plans/net.yaml").read_text()
    assert xfg("run", "plans/net.yaml", "--json").json["efficiency"] > 0.98
    assert xfg("new", name, "--from", name, "--force").status == 2


@pytest.mark.slow
def test_a_folder_of_matrices_runs_live(xfg):
    Path("day").mkdir()
    for hour, volume in ((9, 100), (10, 300)):
        saved(f"from,to,volume\nAalen,Celle,{volume}\n", name=f"day/{hour}h.csv")
    assert xfg("new", "net.yaml", "--from", DATA / "links.csv", "--traffic", "day").status == 0
    loaded = load("net.yaml")
    assert [matrix[0]["load"] for matrix in loaded.live["matrices"]["series"]] == [100, 300]
    assert loaded.aggregates[0].load == 200
    assert run(loaded).live["offered"] == pytest.approx(20 * (0.6 * 100 + 300), rel=0.05)


@pytest.mark.parametrize(
    "text",
    [
        "All capacities in Gbit/s\nfrom,to,capacity\nAalen,Celle,2.5\nTotal capacity,,2.5\nBy: NOC, May",
        "The 10 Gbps core\nfrom,to,capacity\nAalen,Celle,2500",
        "Source Router,Destination Router,capacity,unit\nAalen,Celle,2.5,Gbps",
        "src_node,dst_node,CapacityGbps\nAalen,Celle,2.5\n#Aalen,Dahn,1",
        "id,Site A,Site B,Link Bandwidth,Source\n,,,Gbit/s\n#1,Aalen,Celle,2.5,inventory",
        "# from to capacity\nAalen Celle 2.5GE",
        "Gbit/s,Aalen,Celle,Dahn,Total out\nAalen,0,2.5,0,2.5\nCelle,2.5,0,0\nDahn,0,0,0\nTotal in,2.5",
        '"Aalen","Celle","Dahn"\n"Aalen",0,2500,0\n"Celle",0,0,0\n"Dahn",0,0,0',
    ],
)
def test_link_tables_with_units_and_remarks_anywhere(text):
    loaded = load({"network": {"file": saved(text)}, "traffic": {"all_pairs": {"load": 1}}})
    assert links_of(loaded) == [("Aalen", "Celle", 2500)]


def test_rival_columns_are_refused_and_unused_ones_are_listed():
    with pytest.raises(InputError, match="`A` and `Start` mean the same"):
        scenario(saved("A,Z,Capacity,Start,End\nAalen,Celle,5,2024,2025"))
    facts = check(scenario(traffic=saved("from,to,load,type\nAalen,Celle,5,voice")))
    assert "file: these columns are not used: type" in facts["assumed"]


def test_circuits_with_their_own_ids_are_parallel():
    file = saved("id,from,to,capacity\nL1,A,B,100\nL2,B,A,400")
    assert check({"network": {"file": file}, "traffic": {"all_pairs": {"load": 1}}})["capacity"] == 500


def test_values_overrides_a_headings_unit():
    file = saved("from,to,traffic (Mbps)\nAalen,Celle,5")
    assert scenario(traffic=file, **{"traffic.values": "erlangs"}).aggregates[0].load == 5


def test_a_draft_keeps_fractional_capacities(xfg):
    xfg("new", "net.yaml", "--from", saved("from;to;capacity\nA;B;0,622\nB;C;1.000"), "--decimal", ",")
    assert [link.capacity for link in load("net.yaml").links] == [622, 1_000_000]
