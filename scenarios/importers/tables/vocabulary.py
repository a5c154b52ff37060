"""The words of which headings are made, by kind. They are in lower case, without accents."""

from typing import NamedTuple


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_OPPOSITES = (
    ("from", "to"),
    ("source src origin orig originating", "target dst dest destination sink terminating"),
    ("a 1", "b z 2"),
    ("start", "end"),
    ("ingress entry", "egress exit"),
    ("u", "v"),
    ("local near", "remote rem far neighbor neighbour nbr peer"),
    ("head", "tail"),
    ("von quelle", "nach ziel"),
    ("origen origem origine desde", "destino destinazione hasta"),
)
SIDES = {
    word: (side, pair)
    for pair, both in enumerate(_OPPOSITES)
    for side in (0, 1)
    for word in both[side].split()
}
"""For each word that names an end: which of the two, and the number of its pair of opposites."""

SITES = words("site pop city location loc town office facility standort")
ROUTERS = words("node router rtr device host switch ne element system sys chassis equipment pe lsr knoten")
ENDS = words("end side point termination network code clli")
PORTS = words("port interface intf iface if int")
NAMES = words("id name")
LINKS = words("link circuit")
FILLER = LINKS | words("offered of in #")

FORWARD = words("out outbound outgoing egress tx transmit transmitted sent forward fwd")
BACKWARD = words("in inbound incoming ingress rx receive received reverse rev return backward")
MEASURES = words(
    "peak avg average mean median percentile pctl busy busiest used usage measured meas "
    "forecast projected expected required requested"
)
EXTREMES = words("max maximum min minimum total")
CLASSES = words(
    "ef af be cs nc voice voip video data gold silver bronze platinum premium standard best effort realtime "
    "business critical bulk scavenger internet vpn mobile enterprise residential wholesale iptv"
)
RATIOS = words("% percent pct util utilisation utilization ratio factor")
OTHER_RATES = words("error errors loss discard discards drop drops packet packets pps growth cagr")

COUNTS = words("count qty quantity members")
NUMBERS = words("number num no nr nb size")
MEMBERS = words("links circuits ports lambdas wavelengths waves channels lanes")
BUNDLES = words("member lag bundle port channel lambda wavelength wave lane")
YEARS = words("year quarter fy horizon")
PERIODS = YEARS | words("month jahr monat annee mois ano anno jaar")
"""The steps of a forecast."""

TIMES = words(
    "time timestamp datetime date day weekday hour minute week month quarter year period "
    "interval slot timeslot timestep step epoch ts t when snapshot utc timeutc timestamputc starttime "
    "timeofday hourofday "
    "zeit uhrzeit zeitpunkt zeitstempel datum tag stunde woche monat jahr heure jour mois annee periode "
    "horodatage fecha hora dia mes ano periodo ora giorno mese anno tijd uur dag maand tid dato czas godzina"
)
"""Whole headings, with their words run together."""

HARMLESS = words(
    "description descr desc comment comments note notes remark remarks alias label tags url ticket ref "
    "reference index uuid key row cid ip ipv address addr loopback mac subnet vlan mtu area asn protocol "
    "vendor provider carrier supplier operator owner tenant customer contact serial model platform version "
    "rack media optic optics technology color colour region country latitude longitude lat lon "
    "distance length km miles latency delay rtt jitter updated created modified polled seen caption changed"
)


class Kind(NamedTuple):
    """A heading with one of the `keys` has this meaning, if its other words are `qualifiers`."""

    meaning: str
    keys: frozenset[str]
    qualifiers: frozenset[str]
    open: bool = False
    """Whether it may have that meaning beside unknown words too."""


_WHERE = PORTS | ENDS | frozenset(SIDES)
_SIZED = (
    words("lit current actual equipped provisioned")
    | _WHERE
    | BUNDLES
    | words(
        "total max maximum line high physical nominal installed configured bit sim per each way direction"
    )
)
_FLOWING = (
    MEASURES
    | EXTREMES
    | FORWARD
    | BACKWARD
    | frozenset(SIDES)
    | words("p th hour bh daily monthly current today planned")
)
RATES = words("bandwidth bw bandbreite")
SPEEDS = words("speed geschwindigkeit vitesse velocidad")
FAILED = words("failed disabled shutdown down")
"""Under these headings, yes means that the link is down."""
_AMOUNTS = RATES | words("rate value amount size cir debit")

UNIT = Kind("unit", words("unit units"), _AMOUNTS | SPEEDS | words("capacity traffic volume"))
GROUP = Kind(
    "group",
    words("srlg srlgs srg risk fate duct ducts conduit trench diversity"),
    _WHERE | words("shared sharing group groups list value values membership"),
)
STATUS = Kind(
    "status",
    FAILED | words("status state oper operational admin active enabled up lifecycle zustand etat estado"),
    _WHERE | words("administrative op is line protocol service current"),
)
METRIC = Kind(
    "metric",
    words("metric metrik weight"),
    _WHERE | words("igp ospf isis is te cost admin routing l level default"),
    True,
)
CLASS = Kind(
    "class",
    words("class cos qos dscp phb service priority klasse classe clase"),
    words("traffic type forwarding level tier queue"),
)
CAPACITY = Kind(
    "capacity", SPEEDS | words("capacity cap kapazitat capacite capacidad"), _SIZED | _AMOUNTS, True
)
LOAD = Kind("load", words("load erlang erlangs erl"), frozenset())
VOLUME = Kind(
    "volume",
    words("volume traffic traff demand throughput verkehr trafic trafico"),
    _FLOWING | _AMOUNTS | words("load"),
    True,
)
AMOUNT = Kind("amount", _AMOUNTS, _SIZED, True)
"""A capacity in a list of links, and a volume in a list of demands."""

TELLING = EXTREMES | COUNTS | GROUP.keys | STATUS.keys | CLASS.keys - {"service"} | words("limit bound sla")
"""These keep a heading from being harmless, as `Max` does for `Delay`."""

KNOWN = frozenset[str]().union(
    *(kind.keys | kind.qualifiers for kind in (UNIT, GROUP, STATUS, METRIC, CLASS, CAPACITY, LOAD, VOLUME)),
    *(SITES, ROUTERS, NAMES, FILLER, CLASSES, RATIOS, COUNTS, NUMBERS, MEMBERS, YEARS, HARMLESS),
    words("reservable available"),
)
