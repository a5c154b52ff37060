"""Reads from a status or a remark whether a link is in service."""

import re

from ..cells import is_blank, without_point_zero
from ..headers import vocabulary as known
from ..headers.meanings import Heading

PLANNED = re.compile(
    r"\b(planned|planning|proposed|future|under (construction|development)|geplant|prévue?|previst[oa])\b",
    re.IGNORECASE,
)
"""This pattern finds the words with which a remark says that a link is not built yet."""

RETIRED = re.compile(
    r"\b(down|shutdown|decom\w*|retired|ceased|disabled|offline|drained|maintenance"
    r"|out of service|do not use)\b",
    re.IGNORECASE,
)
"""This pattern finds the words with which a remark says that a link should carry nothing."""

_UP = re.compile(
    r"(admin|oper|link|is)?(up|active|enabled?|inservice|is|isnr|live|ok|online|on|connected|operational|inuse"
    r"|unlocked|noshut(down)?|production|installed|working|normal|running|full|b?dr"
    r"|aktiv|actif|ac?tivo|attivo|actief|inbetrieb|enservice|enservicio|operativo)+"
)
"""This pattern matches a status that means up, once it is in lower case and has only its letters left."""

_DOWN = re.compile(
    r".*(down|disabled?|outofservice|offline|decom|deprovision|fail|fault|maint|drain|plan|propos).*"
    r"|(not?|in|un|dis|de)(up|active|activated|inservice|connect(ed)?|present|operational|inuse|used|available)"
    r"|oos.*|off|shut|locked|dormant|retired|ceased|cancell?ed|removed|deleted|cut|broken|outage|suspended"
    r"|future|ordered|onorder|pending|provisioning|underconstruction"
    r"|inaktiv|inactif|inac?tivo|inattivo|inactief|ausserbetrieb|horsservice|fueradeservicio|ca[ií]do|guasto"
    r"|defekt|gestört|geplant|enpanne"
)
"""This pattern matches a status that means down, once it is in lower case and has only its letters left."""

_YES = ("true", "t", "yes", "y", "1", "ja", "oui", "wahr")
_NO = ("false", "f", "no", "n", "0", "nein", "non", "falsch")

_SNMP_DOWN = ("2", "5", "6", "7")
"""The codes with which SNMP's IF-MIB says down, dormant, notPresent and lowerLayerDown."""

_SNMP_HEADINGS = known.words("oper operational admin")
"""The words of the headings, such as `ifOperStatus`, under which a number is one of SNMP's status codes."""


def is_down(cell: str, heading: Heading) -> bool | None:
    """Return whether a cell in a column of statuses says that a link is down, or None if that is unclear.

    The column's heading matters: `yes` means up under `Active`, and down under `Failed`.
    """
    status = re.sub(r"[\W_]", "", without_point_zero(cell).casefold())
    yes_means_down = heading.has(known.FAILED)
    if is_blank(cell):
        # Under a heading such as `Failed`, only the links that are down need a mark.
        return False if yes_means_down and not status else None
    if status in _YES:
        return yes_means_down
    if status in _NO:
        return not yes_means_down
    if status in _SNMP_DOWN and heading.has(_SNMP_HEADINGS):
        return True

    letters = re.sub("[0-9]", "", status[:100])  # SNMP tools write `up(1)`.
    if _UP.fullmatch(letters):
        return False
    if _DOWN.fullmatch(letters):
        return True
    return None
