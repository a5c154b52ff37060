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
    ("von quelle", "nach ziel senke"),
    ("van bron", "naar bestemming"),
    ("origen origem origine desde sorgente", "destino destinazione hasta"),
)
SIDES = {
    word: (side, pair)
    for pair, both in enumerate(_OPPOSITES)
    for side in (0, 1)
    for word in both[side].split()
}
"""For each word that names an end: which of the two, and the number of its pair of opposites."""

SITES = words("site pop city location loc town office facility standort")
ROUTERS = words(
    "node router rtr device host switch ne element system sys chassis equipment pe lsr knoten noeud nodo"
)
ENDS = words("end side point termination network code clli extremite extremo ponta")
PORTS = words("port interface intf iface if int")
NAMES = words("id name")
LINKS = words("link circuit strecke liaison enlace")
FILLER = LINKS | words("offered of in #")

USUAL = words(
    "from to source src origin target dst dest destination a b z 1 2 start end ingress egress u v "
    "aend bend zend enda endb endz capacity cap speed bandwidth bw rate value amount "
    "volume traffic demand demandvalue trafficvolume load erlang erlangs erl unit units "
    "class trafficclass service serviceclass cos metric weight "
    "igp igpmetric igpcost igpweight ospfcost ospfmetric ospfweight isismetric isiscost"
)
"""Whole headings, with their words run together and without `USUAL_FILLER`. Such a column wins a tie, and
a bad cell in it is an error; any other gives way with a warning. Add none, as files that open today might
then be refused."""
USUAL_FILLER = NAMES | words("node router device host switch site pop city location link circuit offered")

FORWARD = words("out outbound outgoing egress tx transmit transmitted sent forward fwd")
BACKWARD = words("in inbound incoming ingress rx receive received reverse rev return backward")
MEASURES = words(
    "peak avg average mean median percentile pctl busy busiest used usage measured meas "
    "forecast projected expected required requested signaled signalled spitze pointe pico picco piek"
)
EXTREMES = words("max maximum min minimum total")
CLASSES = words(
    "ef af be cs nc voice voip video data gold silver bronze platinum premium standard best effort realtime "
    "business critical bulk scavenger internet vpn mobile enterprise residential wholesale iptv"
)
USAGE = words("util utilisation utilization")
RATIOS = USAGE | words("% percent pct ratio factor")
OTHER_RATES = words("error errors loss discard discards drop drops packet packets pps growth cagr")

COUNTS = words("count qty quantity members")
NUMBERS = words("number num no nr nb size")
MEMBERS = words("links circuits ports lambdas wavelengths waves channels lanes")
BUNDLES = words("member lag bundle port channel lambda wavelength wave lane")
COUNTING = COUNTS | NUMBERS | MEMBERS | BUNDLES | FILLER | words("n x lit interfaces")
YEARS = words("year quarter fy horizon")
CASES = YEARS | words("scenario season version revision")
PLANS = words("fiscal financial calendar forecast plan planning budget growth")
"""Words that may stand beside one of the `CASES`, which tell the matrices of a plan apart."""

PERIODS = CASES | words("month jahr monat annee mois ano anno jaar")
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
    "distance length km miles latency delay rtt jitter updated created modified polled seen caption changed "
    "bemerkung kommentar beschreibung commentaire remarque comentario observaciones opmerking"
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
    words("lit current actual equipped provisioned ancho de bande")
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
    | words("p th hour bh daily monthly current today planned heure chargee")
)
RATES = words("bandwidth bw bandbreite bandbreedte banda passante")
SPEEDS = words("speed geschwindigkeit vitesse velocidad velocidade velocita snelheid")
FAILED = words("failed disabled shutdown down drained withdrawn")
"""Under these headings, yes means that the link is down."""
_AMOUNTS = RATES | words("rate value amount size cir debit")

UNIT = Kind("unit", words("unit units"), _AMOUNTS | SPEEDS | words("capacity traffic volume"))
GROUP = Kind(
    "group",
    words("srlg srlgs srg risk fate duct ducts conduit trench diversity"),
    _WHERE | words("shared sharing group groups list value values membership ids names"),
)
STATUS = Kind(
    "status",
    FAILED
    | words("status state oper operational admin active enabled up lifecycle")
    | words("zustand etat statut estado stato situacao"),
    _WHERE | words("administrative op is line protocol service current"),
)
COSTS = words("cost kosten cout costo coste custo")
METRIC = Kind(
    "metric",
    words("metric metrik metrique metrica weight"),
    _WHERE | COSTS | words("igp ospf isis is te admin routing l level default"),
    True,
)
CLASS = Kind(
    "class",
    words("class cos qos dscp phb service priority klasse classe clase"),
    words("traffic type forwarding level tier queue"),
)
CAPACITY = Kind(
    "capacity",
    SPEEDS | words("capacity cap kapazitat capacite capacidad capacidade capacita capaciteit"),
    _SIZED | _AMOUNTS,
    True,
)
LOAD = Kind("load", words("load erlang erlangs erl"), frozenset())
VOLUME = Kind(
    "volume",
    words("volume traffic traff demand throughput verkehr verkeer trafic trafico trafego traffico"),
    _FLOWING | _AMOUNTS | words("load"),
    True,
)
AMOUNT = Kind("amount", _AMOUNTS, _SIZED, True)
"""A capacity in a list of links, and a volume in a list of demands."""

CABLES = words("cable fiber fibre span route path")
"""Links that name the same one of these may fail together."""

TELLING = (
    EXTREMES
    | COUNTS
    | COSTS
    | GROUP.keys
    | STATUS.keys
    | CLASS.keys - {"service"}
    | words("limit bound sla igp")
)
"""These keep a heading from being harmless, as `Max` does for `Delay`."""

KNOWN = frozenset[str]().union(
    *(kind.keys | kind.qualifiers for kind in (UNIT, GROUP, STATUS, METRIC, CLASS, CAPACITY, LOAD, VOLUME)),
    *(SITES, ROUTERS, NAMES, FILLER, CLASSES, RATIOS, COUNTS, NUMBERS, MEMBERS, CASES, PLANS, HARMLESS),
    words("reservable available capex"),
)
