"""`xfg new` drafts the right scenario from tables as operators export them. Amounts are in Gbit/s."""

import json
import random
from pathlib import Path

import openpyxl
import pytest

from xfg.market import run, run_failures
from xfg.scenarios import InputError, load

PLANNING = Path(__file__).parents[2] / "inputs" / "planning"
LINKS = "From,To,Capacity\nLON,AMS,100G"
TRAFFIC = "From,To,Traffic (Gbit/s)\nLON,AMS,60"


def new(xfg, links=LINKS, traffic=TRAFFIC, *options):
    """Save the two tables, and return the outcome of drafting s.yaml from them."""
    Path("links.csv").write_text(links, encoding="utf-8")
    Path("traffic.csv").write_text(traffic, encoding="utf-8")
    return xfg("new", "s.yaml", "--force", "--from", "links.csv", "--traffic", "traffic.csv", *options)


def drafted(xfg, *given):
    """Draft and load a scenario, and check that drafting printed the scenario's own warnings."""
    answer = new(xfg, *given)
    assert answer.status == 0, answer.err
    scenario = load("s.yaml")
    assert answer.err.splitlines() == [f"warning: {warning}" for warning in scenario.warnings]
    return scenario


def capacity(scenario):
    """Return the total capacity from LON to AMS, in Gbit/s."""
    return sum(link.capacity for link in scenario.links if link[1:3] == ("LON", "AMS")) * scenario.unit / 1e9


def demands(scenario):
    """Return each aggregate's volume in Gbit/s, by class if there are several, and otherwise by source."""
    by_class = len(scenario.classes) > 1
    return {
        row.traffic_class if by_class else row.source: pytest.approx(row.load * scenario.unit / 1e9)
        for row in scenario.aggregates
    }


def assert_warns(scenario, words):
    """Assert that the scenario's warnings contain the words, or that it has none if `words` is empty."""
    if words:
        assert words in " ".join(scenario.warnings)
    else:
        assert scenario.warnings == []


@pytest.mark.parametrize(
    ("name", "offered", "carried", "words"),
    [
        ("class-no-priority", 210, 200, "the classes under `Class` (EF, BE) rank alike"),
        ("shared-default", 115, 115, ""),
        ("both-ways-doubled", 180, 100, "count once; if these rows under `Name` are parallel"),
        ("status-down", 150, 100, "carry nothing, as their `Oper Status` is down"),
        ("capacity-column", 250, 250, "`Member Count` times `Speed`"),
        ("invented-capacity", 60, 10, ""),
        ("headings-refused", 60, 60, ""),
        ("forecast-averaged", 240, 200, "the plan is for 2028, the largest of 3 matrices under `Year`"),
    ],
)
def test_small_plans(xfg, name, offered, carried, words):
    files = "--from", PLANNING / f"{name}-links.csv", "--traffic", PLANNING / f"{name}-traffic.csv"
    drafting = xfg("new", "s.yaml", *files)
    running = xfg("run", "s.yaml", "--out", "out")
    traffic = json.loads(Path("out/result.json").read_text())["traffic"]
    assert (traffic["offered"], traffic["carried"]) == pytest.approx((offered * 1e9, carried * 1e9))
    assert words in drafting.err and words in running.err
    assert bool(words) == bool(drafting.err)


def test_ranking_the_classes_as_the_warning_says_carries_the_first(xfg):
    drafted(xfg, *((PLANNING / f"class-no-priority-{part}.csv").read_text() for part in ("links", "traffic")))
    ranked = load("s.yaml", set={"classes.0.revenue": 10})
    assert ranked.warnings == []
    assert [row["carried"] for row in run(ranked).aggregates if row["class"] == "EF"] == [10e9]


@pytest.mark.parametrize(
    "ends",
    [
        "NodeA,NodeB",
        "NODEA,NODEZ",
        "A-End Router,B-End Router",
        "Side A,Side Z",
        "Termination A Device,Termination B Device",
        "Endpoint 1,Endpoint 2",
        "Head End,Tail End",
        "Near End,Far End",
        "local_hostname,remote_hostname",
        "Device,Neighbor",
        "sysName,Remote System Name",
        "Source NE,Sink NE",
        "Ingress PE,Egress PE",
        "From Exchange,To Exchange",
        "Von,Nach",
        "Extrémité A,Extrémité B",
        "Source Site,Ultimate Exit Site",
        "1,2",
    ],
)
def test_headings_of_ends(xfg, ends):
    scenario = drafted(xfg, f"{ends},Capacity\nLON,AMS,100G", f"{ends},Gbps\nLON,AMS,60")
    assert (capacity(scenario), demands(scenario), scenario.warnings) == (100, {"LON": 60}, [])


@pytest.mark.parametrize(
    ("headings", "cells", "size", "words"),
    [
        ("ifHighSpeed,ifAlias,ifIndex", "100000,to AMS,7", 100, ""),
        ("ifSpeed", "1000000000", 1, ""),
        ("ifSpeed,ifHighSpeed", "4294967295,100000", 100, "not from `ifSpeed`"),
        ("Port speed (Kbps),Provider,Tags", "100000000,Colt,core", 100, ""),
        ("Interface Speed,IP Address A,Description", "100 Gbps,10.0.0.1,Main route", 100, ""),
        ("Line Rate,Length (km),Latency (ms)", "400GE,357,4.1", 400, ""),
        ("BW_Mbps,Local Interface,Remote Interface", "10000,xe-0/0/0,xe-0/0/1", 10, ""),
        ("Max Link Bandwidth [Gb/s]", "40", 40, ""),
        ("Capacity in Gbps", "40", 40, ""),
        ("Bandwidth A,Bandwidth Z", "10G,10G", 10, ""),
        ("BW AZ,BW ZA", "10G,1G", 10, "`BW ZA`"),
        ("Speed,Bandwidth", "100G,400G", 400, "from `Bandwidth`, not from `Speed`"),
        ("Speed (Mbps),Bandwidth", "100000,100G", 100, ""),
        ("Port Speed,Commit Rate", "10G,2G", 10, "`Commit Rate`"),
        ("Capacity,Max Reservable BW", "100G,80G", 100, "`Max Reservable BW`"),
        ("Capacity,Reservable %", "100G,80", 100, "`Reservable %`"),
        ("Available Bandwidth", "30G", 30, "`Available Bandwidth`"),
        ("Used Capacity,Total Capacity", "30G,100G", 100, "`Used Capacity`"),
        ("Design Capacity,Lit Capacity", "4T,100G", 100, "not from `Design Capacity`"),
        ("Capacity 2026,Capacity 2027", "100G,400G", 100, "`Capacity 2027`"),
        ("No. of Links,Port Speed", "3,10G", 30, "`No. of Links` times"),
        ("Wavelengths,Rate per wavelength (Gbps)", "8,100", 800, "`Wavelengths` times"),
        ("LAG Size,Member Speed,Bundle Bandwidth", "4,100G,400G", 400, "`LAG Size` does not"),
        ("Qty,Capacity", "2,10G", 10, "`Qty` does not multiply"),
        ("Members,Speed", "et-0/0/0 et-0/0/1,200G", 200, "`Members` does not multiply"),
        ("Qty,Speed", "1,10G", 10, ""),
        ("Qty,Speed", "2.0,10G", 20, "`Qty` times"),
        ("Line Rate", "STM-64", 9.95328, ""),
        ("Interface Type", "100GBASE-LR4", 100, "from `Interface Type`"),
        ('"Speed\n(Gbps)"', "10", 10, ""),
        ("Capacity (Gbps per direction)", "10", 10, ""),
        ("Przepustowość", "10G", 10, "`Przepustowość`"),
        ("Port", "10GE", 10, "from `Port`"),
        ("Speed", "100", 100, "under `Speed` have no unit, and are taken to count 1 Gbit/s"),
        ("Speed", "100000", 100, "taken to count 1 Mbit/s"),
        ("Speed", "400000000000", 400, "taken to count 1 bit/s"),
        ("Capacity,Protection", "100G,1+1", 100, "`Protection`"),
        ("Capacity,Direction", "100G,unidirectional", 100, "`Direction`"),
        ("Capacity,RFS Date", "100G,2031-01-01", 100, "`RFS Date`"),
        ("Capacity,Notes", "100G,Decommissioned in May", 100, "decommissioned under `Notes`"),
        ("Capacity,Spare", "100G,", 100, ""),
        ("Capacity,Tags", "100G,maintenance", 100, "maintenance under `Tags`"),
        ("Capacity,Cable ID", "100G,c1\nAMS,FRA,1G,c1", 100, "`Cable ID`"),
        ("Capacity,Cable ID", "100G,c1\nAMS,FRA,1G,c2", 100, ""),
        ("Capacity,Version", "40G,v1\nLON,AMS,100G,v2", 140, "`Version`"),
        ("Capacity,Utilisation %", "100G,40", 100, ""),
        ("10G Ports,100G Ports,400G Ports", "3,2,", 230, ""),
        ("# of 10GE waves", "4", 40, ""),
        ("Capacity,100G Ports", "100G,4", 100, "`100G Ports`"),
        ("Lit Channels,Channel Rate", "4,100G", 400, "`Lit Channels` times"),
        ("Free (Gbps),Total (Gbps)", "70,100", 100, "not from `Free (Gbps)`"),
        ("Ancho de banda (Gbps)", "100", 100, ""),
    ],
)
def test_capacities(xfg, headings, cells, size, words):
    scenario = drafted(xfg, f"A End,Z End,{headings}\nLON,AMS,{cells}", TRAFFIC.replace("60", "6"))
    assert capacity(scenario) == size
    assert_warns(scenario, words)


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("From,To,Pipe\nLON,AMS,large", "the headings are `From`, `To`, `Pipe`"),
        ("From,To\nLON,AMS", "1 link(s) have no capacity, and are given a made-up"),
        (LINKS + "\nAMS,FRA,", "no capacity under `Capacity`, and are given a made-up 100 Gbit/s"),
    ],
)
def test_a_made_up_capacity_is_reported(xfg, links, words):
    assert_warns(drafted(xfg, links), words)
    assert "made-up" not in " ".join(load("s.yaml", set={"network.guessed": []}).warnings)


@pytest.mark.parametrize(
    ("headings", "cells", "metric", "words"),
    [
        ("IGP Cost", "7", 7, ""),
        ("IS-IS L2 Metric", "7", 7, ""),
        ("teMetric", "7", 7, ""),
        ("TE Metric,IGP Metric", "9,7", 7, "not from `TE Metric`"),
        ("Metric A,Metric Z", "7,9", 7, "not from `Metric Z`"),
        ("Cost", "7", 7, "the metric is read from `Cost`"),
        ("IGP Distance", "7", None, "`IGP Distance`"),
        ("Monthly Cost", "700", None, "`Monthly Cost`"),
        ("Cost (EUR)", "700", None, "`Cost (EUR)`"),
    ],
)
def test_metrics(xfg, headings, cells, metric, words):
    scenario = drafted(xfg, f"From,To,Capacity,{headings}\nLON,AMS,100G,{cells}")
    assert scenario.metrics.get("LON-AMS") == metric
    assert_warns(scenario, words)


@pytest.mark.parametrize(
    ("heading", "up", "down"),
    [
        ("ifOperStatus", "1", "2"),
        ("ifAdminStatus", "1.0", "2.0"),
        ("ifOperStatus", "up(1)", "lowerLayerDown(7)"),
        ("Admin State", "Unlocked", "Locked"),
        ("Operational State", "inService", "outOfService"),
        ("Status", "up/up", "administratively down"),
        ("Status", "Active", "Decommissioned"),
        ("Link State", "connected", "notconnect"),
        ("Active", "T", "F"),
        ("État", "En service", "Hors service"),
        ("is_drained", "False", "True"),
        ("Failed", "F", "T"),
        ("In Service?", "Yes", "No"),
    ],
)
def test_links_that_are_down_carry_nothing(xfg, heading, up, down):
    scenario = drafted(
        xfg, f"From,To,Speed,{heading}\nLON,AMS,100G,{up}\nLON,AMS,40G,{down}\nLON,FRA,,{down}"
    )
    assert capacity(scenario) == 100
    assert scenario.warnings == [
        f"links.csv: 2 link(s) carry nothing, as their `{heading}` is {down}: LON-AMS, LON-FRA"
    ]


def test_a_status_that_is_not_understood_is_reported(xfg):
    assert_warns(
        drafted(xfg, "From,To,Speed,Status\nLON,AMS,100G,amber"), "`Status`, these count as up: amber"
    )


@pytest.mark.parametrize(
    ("rows", "size", "words"),
    [
        (
            "Node,Port,Peer,Peer Port,Speed\nLON,Hu0/1,AMS,Hu0/2,100G\nAMS,HundredGigE0/2,LON,Hu0/1,100G",
            100,
            "",
        ),
        ("Node,Port,Peer,Peer Port,Speed\nLON,1,AMS,1,100G\nAMS,2,LON,2,100G\nAMS,3,FRA,1,1G", 200, "`Port`"),
        ("Circuit,A,Z,Speed\nc1,LON,AMS,100G\nc2,AMS,LON,100G\nc3,AMS,FRA,1G", 200, "`Circuit`"),
        ("Circuit,A,Z,Speed\nc1,LON,AMS,100G\nc1,AMS,LON,100G\nc3,AMS,FRA,1G", 100, ""),
        ("Circuit,A,Z,Speed\nc1,LON,AMS,100G\nc1,LON,AMS,100G", 200, "same entry under `Circuit`"),
        ("Circuit,A,Z,Speed\nc1,LON,AMS,100G\nc2,AMS,LON,400G", 500, "`Circuit`"),
        ("Circuit,A,Z,Speed\nc1,LON,AMS,100G\nc2,AMS,LON,100G", 100, "`Circuit`"),
        ("From,To,Speed,State\nLON,AMS,100G,up\nAMS,LON,100G,down", 0, "`State`"),
        ("From,To,Speed,State,Metric\nLON,AMS,100G,up,1\nAMS,LON,100G,down,2", 0, "`State`"),
    ],
)
def test_rows_in_both_directions(xfg, rows, size, words):
    scenario = drafted(xfg, rows)
    assert capacity(scenario) == size
    assert_warns(scenario, words)


def test_risk_groups_fail_together(xfg):
    rows = 'LON,AMS,100G,"101, Channel Tunnel"\nLON,FRA,100G,101 102\n'
    rows += "FRA,AMS,100G,channel tunnel;LON\nLON,AMS,10G,-"
    scenario = drafted(xfg, "From,To,Capacity,SRLGs\n" + rows)
    assert scenario.groups == {
        "101": ["LON-AMS", "LON-FRA"],
        "Channel Tunnel": ["LON-AMS", "FRA-AMS"],
        "102": ["LON-FRA"],
        "group LON": ["FRA-AMS"],
    }
    assert load(scenario.to_dict()) == scenario
    kept = {row["failed"]: row["revenue_after"] for row in run_failures(scenario, "out", of="groups", jobs=1)}
    assert kept == {"101": 10_000, "Channel Tunnel": 10_000, "102": 60_000, "group LON": 60_000}
    assert_warns(load("s.yaml", set={"groups": {"101": ["LON"]}}), "replace those of the same name")


@pytest.mark.parametrize(
    ("headings", "cells", "found", "words"),
    [
        ("Peak (Mbps)", "60000", {"LON": 60}, ""),
        ("95th percentile", "60G", {"LON": 60}, ""),
        ("P95 Gbps,Customer,Demand Name", "60,Acme,d1", {"LON": 60}, ""),
        ("Traffic (peak) [Gbps]", "60", {"LON": 60}, ""),
        ("Busy Hour Traffic (Gbps),Active", "60,T", {"LON": 60}, ""),
        ("Required Bandwidth", "60G", {"LON": 60}, ""),
        ("Traffic", "60", {"LON": 60}, "under `Traffic` have no unit"),
        ("Avg (Gbps),Max (Mbps)", "20,60000", {"LON": 60}, "not from `Avg (Gbps)`"),
        ("Traffic (Gbps),Peak (Gbps)", "20,60", {"LON": 20}, "not from `Peak (Gbps)`"),
        ("Traffic (Gbps),Growth %", "20,30", {"LON": 20}, "`Growth %`"),
        ("Traffic (Gbps),Max Latency (ms)", "20,30", {"LON": 20}, "`Max Latency (ms)`"),
        ("Traffic In Gbps,Traffic Out Gbps", "20,60", {"LON": 60, "AMS": 20}, "`Traffic In Gbps` is read as"),
        ("A to Z (Gbps),Z to A (Gbps)", "60,20", {"LON": 60, "AMS": 20}, "`Z to A (Gbps)`"),
        ("Rx Avg,Tx Avg,Rx Peak,Tx Peak", "1G,2G,3G,4G", {"LON": 4, "AMS": 3}, "not from `Rx Avg`, `Tx Avg`"),
        ("Rx,Tx", "2G,6G\nAMS,LON,6G,2G", {"LON": 6, "AMS": 2}, "`Rx`"),
        (
            "EF (Gbps),AF41 (Gbps),Best Effort (Mbps)",
            "1,2,3000",
            {"EF": 1, "AF41": 2, "Best Effort": 3},
            "alike",
        ),
        ("Voice,Backup (Gbps),Total", "1G,2,3G", {"Voice": 1, "Backup": 2}, "not from `Total`"),
        (
            "Forwarding Class,Gbps",
            "ef,1\nLON,AMS,EF,2\nLON,AMS,,4",
            {"ef": 3, "other": 4},
            "`Forwarding Class`",
        ),
        (
            "Scenario,Gbps",
            "low,1\nLON,AMS,high,2",
            {"LON": 2},
            "for high, the largest of 2 matrices under `Scenario`",
        ),
        ("2026,2027,2028", "60G,90G,80G", {"LON": 90}, "the plan is for 2027"),
        ("FY27 (Gbps),FY28 (Gbps)", "60,90", {"LON": 90}, "the plan is for FY28"),
        ("Traffic_2027_Gbps,Traffic_2028_Gbps", "60,90", {"LON": 90}, "the plan is for 2028"),
        ("Current (Gbps),Year 1 (Gbps),Year 2 (Gbps)", "1,2,3", {"LON": 3}, "not from `Current (Gbps)`"),
        ("Jan 2027,Feb 2027", "60G,90G", {"LON": 90}, "the plan is for Feb 2027"),
        ("EF 2027,BE 2027,EF 2028,BE 2028", "1G,2G,3G,4G", {"EF": 3, "BE": 4}, "the plan is for 2028"),
        ("Quarter,Gbps", "2027 Q1,5\nLON,AMS,2027 Q2,7", {"LON": 7}, "`Quarter`"),
        ("Forecast Year,Gbps", "1,5\nLON,AMS,2,7", {"LON": 7}, "`Forecast Year`"),
        ("Year,Gbps", "Current,5\nLON,AMS,2028,7", {"LON": 7}, "`Year`"),
        ("Year,Quarter,Gbps", "2027,4,5\nLON,AMS,2028,1,7", {"LON": 7}, "`Year`, `Quarter`"),
        ("Period,Gbps", "Busy hour,7\nLON,AMS,Night,5", {"LON": 7}, "the plan is for Busy hour"),
        ("Fiscal Year,Gbps", "2027,5", {"LON": 5}, ""),
        ("Plan,Gbps", "2027,5\nLON,AMS,2028,7", {"LON": 7}, "`Plan`"),
        ("Date,Gbps", "2027-12-31,5\nLON,AMS,2028-12-31,7", {"LON": 7}, "`Date`"),
    ],
)
def test_volumes(xfg, headings, cells, found, words):
    scenario = drafted(xfg, LINKS, f"Source,Destination,{headings}\nLON,AMS,{cells}")
    assert (demands(scenario), scenario.live) == (found, None)
    assert_warns(scenario, words)


def as_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)


@pytest.mark.parametrize(
    "links",
    [
        "A End,,Z End,,Link,\nSite,Port,Site,Port,Speed,Metric\nLON,1/1,AMS,1/2,100G,7",
        "Backbone\nA End,,Z End,,Capacity,Metric\nRouter,Interface,Router,Interface\nLON,e1,AMS,e1,100G,7",
        "Local,Local,Remote,Remote,Capacity,IGP\nNode,Port,Node,Port,,Cost\nLON,e1,AMS,e1,100G,7",
        "Link,Capacity,Metric\nLON-AMS,100G,7",
        "Circuit,Span,Capacity,Metric\nC-1,LON <> AMS,100G,7",
        "Circuit,Span,Capacity,Metric\nCOLT-A1,LON to AMS,100G,7",
        "A,Z,Capacity,Metric\n---,:---,---,---\nLON,AMS,100G,7",
        "Device A,Termination A,Device B,Termination B,Speed,Metric\nLON,e1,AMS,e2,100G,7",
    ],
)
def test_layouts(xfg, links):
    as_workbook("book.xlsx", Links=links, Traffic="Flow,Gbps\nLON -> AMS,60")
    xfg("new", "b.yaml", "--from", "book.xlsx", "--traffic", "book.xlsx")
    for scenario in drafted(xfg, links, "Flow,Gbps\nLON -> AMS,60"), load("b.yaml"):
        assert (capacity(scenario), demands(scenario), {*scenario.metrics.values()}) == (
            100,
            {"LON": 60},
            {7},
        )
        assert scenario.warnings == []


@pytest.mark.parametrize(
    "links", ["Link,Capacity\nlon-core-ams-edge,100G", "Link,Capacity,Hier,Dort\nlong-haul,100G,LON,AMS"]
)
def test_ends_that_may_not_be_in_one_cell_are_refused(xfg, links):
    answer = new(xfg, links)
    assert answer.status == 2 and "the headings are `Link`, `Capacity`" in answer.err


def test_links_with_metrics_carry_plain_numbers_each_way(xfg):
    assert (
        drafted(xfg, "From,To,Capacity,Metric\nLON,AMS,100,7", "From,To,Traffic\nLON,AMS,60").direction
        == "duplex"
    )


def test_a_row_of_units_gives_each_column_its_own(xfg):
    scenario = drafted(xfg, LINKS, "From,To,Voice,Data\n,,Mbit/s,Gbit/s\nLON,AMS,500,2")
    assert demands(scenario) == {"Voice": 0.5, "Data": 2}


@pytest.mark.parametrize(
    "traffic", ["A End,Z End,Bandwidth\nLON,AMS,1G\nFRA,LON,1G", "Pair,Gbps\nLON <-> AMS,1\nFRA <-> LON,1"]
)
def test_services_between_an_a_and_a_z_end_are_said_to_run_one_way(xfg, traffic):
    scenario = drafted(xfg, LINKS + "\nAMS,FRA,1G", traffic)
    assert_warns(scenario, "under `A End`, `Z End` run from the first end to the second only")


@pytest.mark.parametrize(("volume", "words"), [(60_000, ""), (60, "under `Traffic` have no unit")])
def test_plain_numbers_in_both_files_are_doubted_if_the_load_is_odd(xfg, volume, words):
    assert_warns(drafted(xfg, "From,To,Speed\nLON,AMS,100000", f"From,To,Traffic\nLON,AMS,{volume}"), words)


def test_the_period_to_plan_for(xfg):
    drafted(xfg, LINKS, (PLANNING / "forecast-averaged-traffic.csv").read_text())
    for period, volume, words in (("2027", 120, ""), ("mean", 140, ""), (None, 140, "mean of 3 matrices")):
        scenario = load("s.yaml", set={"traffic.period": period})
        assert demands(scenario) == {"LON": volume}
        assert_warns(scenario, words)
    with pytest.raises(InputError, match="there is no period `2031`"):
        load("s.yaml", set={"traffic.period": 2031})


def test_a_file_for_each_year_is_a_forecast(xfg):
    Path("years").mkdir()
    for year, volume in ((2027, "60"), (2028, "80")):
        Path(f"years/traffic-{year}.csv").write_text(TRAFFIC.replace("60", volume))
    Path("links.csv").write_text(LINKS)
    xfg("new", "s.yaml", "--from", "links.csv", "--traffic", "years")
    assert demands(load("s.yaml")) == {"LON": 80}


def test_columns_name_what_the_headings_do_not(xfg):
    links = "Hier;Dort;Dick;Weit;Geht;Rohr\nLON;AMS;100G;7;ja;r1"
    traffic = "Wer;Wem;Art;Viel (Gbps)\nLON;AMS;EF;60"
    refusal = new(xfg, links, traffic)
    assert refusal.status == 2
    assert "links.csv:1: " in refusal.err and "`Hier`, `Dort`, `Dick`" in refusal.err
    assert "--column from=HEADING" in refusal.err
    named = "from=hier to=Dort capacity=Dick metric=Weit status=Geht group=Rohr "
    named += "from=Wer traffic.to=Wem class=Art volume=Viel"
    scenario = drafted(xfg, links, traffic, *(f"--column={pair}" for pair in named.split()))
    assert (capacity(scenario), demands(scenario), scenario.warnings) == (100, {"LON": 60}, [])
    assert (scenario.metrics["LON-AMS"], list(scenario.groups), scenario.classes[0].name) == (7, ["r1"], "EF")


@pytest.mark.parametrize(
    ("column", "size"), [("capacity=Speed", 100), ("capacity=Bandwidth", 400), ("status=none", 400)]
)
def test_a_named_column_settles_a_doubt(xfg, column, size):
    links = "From,To,Speed,Bandwidth,Status\nLON,AMS,100G,400G," + ("down" if "none" in column else "up")
    scenario = drafted(xfg, links, TRAFFIC, "--column", column)
    assert (capacity(scenario), bool(scenario.warnings)) == (size, "none" in column)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (
            "capacity=Size",
            "no column `Size` to read as `capacity`; the headings are `From`, `To`, `Capacity`",
        ),
        ("capcity=Size", "did you mean `capacity`"),
        ("capacity", "give KEY=HEADING"),
    ],
)
def test_a_column_that_is_not_there_is_refused(xfg, column, words):
    answer = new(xfg, LINKS, TRAFFIC, "--column", column)
    assert answer.status == 2 and words in answer.err


def test_a_hand_written_scenario_is_warned_too(xfg):
    new(xfg, LINKS, "From,To,QoS,Gbps\nLON,AMS,EF,60\nAMS,LON,BE,55")
    scenario = load({"network": {"file": "links.csv"}, "traffic": {"file": "traffic.csv"}})
    assert demands(scenario) == {"LON": 115}
    assert_warns(scenario, "set network.direction to duplex")
    assert_warns(scenario, "under `QoS` (EF, BE) are not used")


@pytest.mark.parametrize(
    ("sheets", "options", "words"),
    [
        ({"Read me": "Author,Date\nNOC,May"}, (), ""),
        ({"Metro": "From,To,Capacity\nLON,AMS,10G"}, (), "not read: Metro"),
        ({"Ducts": "Link,SRLG\nLON-AMS,1"}, (), "not read: Ducts"),
        ({"Metro": "From,To,Capacity\nLON,AMS,10G"}, ("--sheet", "Links"), ""),
        ({"Traffic, high": TRAFFIC + "0"}, ("--sheet", "Links", "--traffic-sheet", "Traffic"), ""),
    ],
)
def test_sheets_that_are_not_read(xfg, sheets, options, words):
    as_workbook("book.xlsx", Links=LINKS, Traffic=TRAFFIC, **sheets)
    xfg("new", "s.yaml", "--from", "book.xlsx", *options)
    scenario = load("s.yaml")
    assert (capacity(scenario), demands(scenario)) == (100, {"LON": 60})
    assert_warns(scenario, words)


@pytest.mark.parametrize("seed", range(20))
def test_the_order_and_style_of_columns_change_nothing(xfg, seed):
    rng = random.Random(seed)
    rows = [[rng.randint(1, 4), rng.choice([10, 100]), rng.choice(["up", "down"])] for _ in range(5)]
    table = [["Local Node", "Remote Node", "Member Count", "Port Speed Gbps", "Oper Status", "Description"]]
    style = rng.choice([str.upper, str.lower, str])
    table[0] = [style(heading).replace(" ", rng.choice(["", "_", " ", "-"])) for heading in table[0]]
    table += [["LON", "AMS", *row, "core"] for row in rows]
    order = rng.sample(range(6), 6)
    delimiter = rng.choice(",;\t|")
    lines = [delimiter.join(str(row[column]) for column in order) for row in table]
    scenario = drafted(xfg, "\n".join(lines))
    assert capacity(scenario) == sum(count * speed for count, speed, status in rows if status == "up")
