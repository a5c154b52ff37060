"""Whether a status says that a link is in service."""

import re

from .. import vocabulary as known
from ..cells import is_blank, without_point
from ..meanings import Heading

RETIRED = re.compile(
    r"\b(down|shutdown|decom\w*|retired|ceased|disabled|offline|drained|maintenance"
    r"|out of service|do not use)\b",
    re.IGNORECASE,
)
"""What a remark may say of a link that should carry nothing."""

_UP = re.compile(
    r"(admin|oper|link|is)?(up|active|enabled?|inservice|is|isnr|live|ok|online|on|connected|operational|inuse"
    r"|unlocked|noshut(down)?|production|installed|working|normal|running|full|b?dr"
    r"|aktiv|actif|ac?tivo|attivo|actief|inbetrieb|enservice|enservicio|operativo)+"
)
_DOWN = re.compile(
    r".*(down|disabled?|outofservice|offline|decom|deprovision|fail|fault|maint|drain|plan|propos).*"
    r"|(not?|in|un|dis|de)(up|active|activated|inservice|connect(ed)?|present|operational|inuse|used|available)"
    r"|oos.*|off|shut|locked|dormant|retired|ceased|cancell?ed|removed|deleted|cut|broken|outage|suspended"
    r"|future|ordered|onorder|pending|provisioning|underconstruction"
    r"|inaktiv|inactif|inac?tivo|inattivo|inactief|ausserbetrieb|horsservice|fueradeservicio|ca[ií]do|guasto"
    r"|defekt|gestört|geplant|enpanne"
)
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "1", "ja", "oui", "wahr"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "nein", "non", "falsch"), False
)
_SNMP_DOWN = ("2", "5", "6", "7")
"""IF-MIB's down, dormant, notPresent and lowerLayerDown."""


def is_down(cell: str, heading: Heading) -> bool | None:
    """None if the cell says neither."""
    word = re.sub(r"[\W_]", "", without_point(cell).casefold())
    asks_if_failed = heading.has(known.FAILED)
    if is_blank(cell):
        return False if asks_if_failed and not word else None
    if word in _TRUTHS:
        return _TRUTHS[word] == asks_if_failed
    if word in _SNMP_DOWN and heading.has(known.words("oper operational admin")):
        return True
    word = re.sub("[0-9]", "", word[:100])
    return False if _UP.fullmatch(word) else True if _DOWN.fullmatch(word) else None
