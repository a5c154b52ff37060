"""Lists the words of which column headings are made, grouped by what they mean.

All words are in lower case and have no accents. `meanings.parse_heading` splits a heading into words, and
looks them up here.
"""

from typing import NamedTuple


def words(text: str) -> frozenset[str]:
    """Return the set of the words in a text, which are separated by spaces."""
    return frozenset(text.split())


# The two ends of a link or a demand.


class End(NamedTuple):
    """This record says which end of a link or demand a heading's word, such as `from` or `Z`, stands for."""

    side: int
    """0 if a heading's word names where a link or demand starts, and 1 if it names where it ends."""
    pair: int
    """Which pair of opposite heading words this is from, by index, so that `A` goes with `Z`, not `to`."""

    @property
    def opposite(self) -> "End":
        return End(1 - self.side, self.pair)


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
"""The pairs of heading words for the start and the end of a link or demand, each with its synonyms."""

SIDES = {
    word: End(side, pair)
    for pair, opposites in enumerate(_OPPOSITES)
    for side, synonyms in enumerate(opposites)
    for word in synonyms.split()
}
"""The end of a link or demand that a word such as `source` or `z` names, by word."""

SITES = words("site pop city location loc town office facility standort")
"""The words for a place that may house several routers, as in `Site A`."""

ROUTERS = words(
    "node router rtr device host switch ne element system sys chassis equipment pe lsr knoten noeud nodo"
)
"""The words in a column heading that refer to a single network device, as in `Source Router`."""

ENDS = words("end side point termination network code clli extremite extremo ponta")
"""The generic words for an endpoint in a column heading, such as `Side` in `A Side`."""

PORTS = words("port interface intf iface if int")
"""The words for a router's port, as in `Remote Interface`."""

NAMES = words("id name")
"""The words that say that a column identifies something, as in `Link ID`."""

LINKS = words("link circuit strecke liaison enlace")
"""The words that mean "link" in a column heading, in several languages."""

FILLER = LINKS | words("offered of in #")
"""The words that add nothing to a heading's meaning, as `Link` adds nothing to `Link Capacity`."""

# The basic headings, whose meaning is beyond doubt.

BASIC = words(
    "from to source src origin target dst dest destination a b z 1 2 start end ingress egress u v "
    "aend bend zend enda endb endz capacity cap speed bandwidth bw rate value amount "
    "volume traffic demand demandvalue trafficvolume load erlang erlangs erl unit units "
    "class trafficclass service serviceclass cos metric weight "
    "igp igpmetric igpcost igpweight ospfcost ospfmetric ospfweight isismetric isiscost"
)
"""The standard column headings, such as `capacity` or `source`, whose meaning is beyond doubt.

Each has its words run together, and none of `BASIC_FILLER`.

A column with a basic heading wins a tie, and a bad cell in it is an error. In other columns a bad cell only
gets a warning. So adding a heading here could make xfg refuse files that it accepts.
"""

BASIC_FILLER = NAMES | words("node router device host switch site pop city location link circuit offered")
"""The words ignored in testing whether a column heading is a standard one, as `Node` in `Source Node`."""

# Traffic.

FORWARD = words("out outbound outgoing egress tx transmit transmitted sent forward fwd")
"""The heading words, such as `out` or `tx`, for traffic from a table row's first node to its second."""

BACKWARD = words("in inbound incoming ingress rx receive received reverse rev return backward")
"""The heading words, such as `in` or `rx`, for traffic from a table row's second node back to its first."""

MEASURES = words(
    "peak avg average mean median percentile pctl busy busiest used usage measured meas "
    "forecast projected expected required requested signaled signalled spitze pointe pico picco piek"
)
"""The words for measured or expected traffic, which keep a column from being read as a capacity."""

EXTREMES = words("max maximum min minimum total")
"""The words for a highest, lowest or total value, of traffic or of anything else."""

CLASSES = words(
    "ef af be cs nc voice voip video data gold silver bronze platinum premium standard best effort realtime "
    "business critical bulk scavenger internet vpn mobile enterprise residential wholesale iptv"
)
"""The common names of traffic classes, as in a column headed `Voice` or `EF`."""

UTILISATION = words("util utilisation utilization")
"""The words for how full a link is."""

RATIOS = UTILISATION | words("% percent pct ratio factor")
"""The words for a share or a factor, rather than an amount of bandwidth."""

OTHER_RATES = words("error errors loss discard discards drop drops packet packets pps growth cagr")
"""The words for rates that are not bit rates, as in `Error Rate`."""

# Bundles of parallel ports or wavelengths.

COUNTS = words("count qty quantity members")
"""The heading words, such as `qty`, that alone say that a column counts a link's parallel ports."""

NUMBERS = words("number num no nr nb size")
"""The words that may stand for a count, as in `No. of Links`, or only for a serial number."""

MEMBERS = words("links circuits ports lambdas wavelengths waves channels lanes")
"""The plurals, such as `ports` or `lambdas`, that head a column which counts a link's parallel channels."""

BUNDLES = words("member lag bundle port channel lambda wavelength wave lane")
"""The heading words for a link of parallel ports, or for one such port, as in `LAG Size` or `Port Speed`."""

COUNTING = COUNTS | NUMBERS | MEMBERS | BUNDLES | FILLER | words("n x lit interfaces")
"""The words allowed beside the speed in a column heading that counts ports, as in `No. of 100G Ports`."""

# Times.

CASES = words("year quarter fy horizon scenario season version revision")
"""The words, such as `year` or `scenario`, that head a column which says which forecast a demand is in."""

PLANS = words("fiscal financial calendar forecast plan planning budget growth")
"""The words that may qualify a heading such as `Year` or `Scenario`, as in `Fiscal Year`."""

PERIODS = CASES | words("month jahr monat annee mois ano anno jaar")
"""The heading words for a forecast's steps, such as `year` or `month`, as opposed to times of measurement."""

TIMES = words(
    "time timestamp datetime date day weekday hour minute week month quarter year period "
    "interval slot timeslot timestep step epoch ts t when snapshot utc timeutc timestamputc starttime "
    "timeofday hourofday "
    "zeit uhrzeit zeitpunkt zeitstempel datum tag stunde woche monat jahr heure jour mois annee periode "
    "horodatage fecha hora dia mes ano periodo ora giorno mese anno tijd uur dag maand tid dato czas godzina"
)
"""The headings that mark a column of dates or times, in several languages, with their spaces removed."""

# What cannot bear on a plan.

HARMLESS = words(
    "description descr desc comment comments note notes remark remarks alias label tags url ticket ref "
    "reference index uuid key row cid ip ipv address addr loopback mac subnet vlan mtu area asn protocol "
    "vendor provider carrier supplier operator owner tenant customer contact serial model platform version "
    "rack media optic optics technology color colour region country latitude longitude lat lon "
    "distance length km miles latency delay rtt jitter updated created modified polled seen caption changed "
    "bemerkung kommentar beschreibung commentaire remarque comentario observaciones opmerking"
)
"""The heading words, such as `comment` or `address`, of table columns that are ignored with no warning."""

# The words for each meaning.


class MeaningWords(NamedTuple):
    """This record lists the words by which a heading marks one kind of column, such as capacity."""

    meaning: str
    """What a column whose heading has these words holds, such as `capacity`."""
    keywords: frozenset[str]
    """The words of which a heading needs at least one for its column to be recognised as this kind."""
    qualifiers: frozenset[str]
    """The words that may stand beside a keyword, as `Total` does in `Total Capacity`."""
    allows_unknown_words: bool = False
    """Whether a heading with a keyword and unknown words, like `Design Capacity`, matches doubtfully."""


_END_QUALIFIERS = PORTS | ENDS | frozenset(SIDES)
"""The heading words that say which end or port of a link a column is about, as `A` does in `Metric A`."""

_CAPACITY_QUALIFIERS = (
    words("lit current actual equipped provisioned ancho de bande")
    | _END_QUALIFIERS
    | BUNDLES
    | words(
        "total max maximum line high physical nominal installed configured bit sim per each way direction"
    )
)
"""The words that may qualify a capacity, as in `Max Line Speed`."""

_VOLUME_QUALIFIERS = (
    MEASURES
    | EXTREMES
    | FORWARD
    | BACKWARD
    | frozenset(SIDES)
    | words("p th hour bh daily monthly current today planned heure chargee")
)
"""The words that may qualify a volume of traffic, as in `Busy Hour Traffic Out`."""

BANDWIDTHS = words("bandwidth bw bandbreite bandbreedte banda passante")
"""The words for bandwidth, in several languages."""

SPEEDS = words("speed geschwindigkeit vitesse velocidad velocidade velocita snelheid")
"""The words for a port's speed, in several languages."""

FAILED = words("failed disabled shutdown down drained withdrawn")
"""The headings of status columns, such as `Failed`, under which `yes` means that the link is down."""

_AMOUNTS = BANDWIDTHS | words("rate value amount size cir debit")
"""The words for an amount that could be either a capacity or a volume of traffic."""

UNIT = MeaningWords("unit", words("unit units"), _AMOUNTS | SPEEDS | words("capacity traffic volume"))
"""The words that head a column which gives each row's unit."""

GROUP = MeaningWords(
    "group",
    words("srlg srlgs srg risk fate duct ducts conduit trench diversity"),
    _END_QUALIFIERS | words("shared sharing group groups list value values membership ids names"),
)
"""The words that head a column of shared-risk link groups."""

STATUS = MeaningWords(
    "status",
    FAILED
    | words("status state oper operational admin active enabled up lifecycle")
    | words("zustand etat statut estado stato situacao"),
    _END_QUALIFIERS | words("administrative op is line protocol service current"),
)
"""The words that head a column which says whether a link is up."""

COSTS = words("cost kosten cout costo coste custo")
"""The words for a cost, which may be a routing metric or may be money."""

METRIC = MeaningWords(
    "metric",
    words("metric metrik metrique metrica weight"),
    _END_QUALIFIERS | COSTS | words("igp ospf isis is te admin routing l level default"),
    allows_unknown_words=True,
)
"""The words that head a column of routing metrics."""

CLASS = MeaningWords(
    "class",
    words("class cos qos dscp phb service priority klasse classe clase"),
    words("traffic type forwarding level tier queue"),
)
"""The words that head a column of traffic classes."""

CAPACITY = MeaningWords(
    "capacity",
    SPEEDS | words("capacity cap kapazitat capacite capacidad capacidade capacita capaciteit"),
    _CAPACITY_QUALIFIERS | _AMOUNTS,
    allows_unknown_words=True,
)
"""The words that head a column of link capacities."""

LOAD = MeaningWords("load", words("load erlang erlangs erl"), frozenset())
"""The words that head a column of offered traffic, in which a number with no unit is in erlangs."""

VOLUME = MeaningWords(
    "volume",
    words("volume traffic traff demand throughput verkehr verkeer trafic trafico trafego traffico"),
    _VOLUME_QUALIFIERS | _AMOUNTS | words("load"),
    allows_unknown_words=True,
)
"""The words that head a column of traffic volumes."""

AMOUNT = MeaningWords("amount", _AMOUNTS, _CAPACITY_QUALIFIERS, allows_unknown_words=True)
"""The heading words, such as `bandwidth`, that mean capacity in a link table and volume in a demand table."""

CABLES = words("cable fiber fibre span route path")
"""The words for a physical path. Links that name the same one may fail together."""

NOT_HARMLESS = (
    EXTREMES
    | COUNTS
    | COSTS
    | GROUP.keywords
    | STATUS.keywords
    | CLASS.keywords - {"service"}
    | words("limit bound sla igp")
)
"""The heading words that make an unread column worth a warning, as `Max` does in `Max Delay`."""

WORDS = frozenset[str]().union(
    *(
        meaning.keywords | meaning.qualifiers
        for meaning in (UNIT, GROUP, STATUS, METRIC, CLASS, CAPACITY, LOAD, VOLUME)
    ),
    *(SITES, ROUTERS, NAMES, FILLER, CLASSES, RATIOS, COUNTS, NUMBERS, MEMBERS, CASES, PLANS, HARMLESS),
    words("reservable available capex"),
)
"""The known words of column headings, used to split a run-together heading such as `NODEA`.

None of them is taken for an unknown unit when it stands in brackets.
"""
