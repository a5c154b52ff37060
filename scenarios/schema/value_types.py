"""The base model and the types of value for scenario, study and game files.

The validators read text as well as numbers, since the YAML parser leaves scalars as text. Each refusal says
what to give instead.
"""

import math
import numbers
import os
import re
import unicodedata
from typing import Annotated, Any, Literal

import orjson
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WrapValidator,
    model_validator,
)

from .. import limits
from ..text import yaml_tree
from ..text.document import canonical_key
from ..text.non_finite import tagged, untagged
from ..text.numerals import AmbiguousNumber, parse_number
from ..text.rates import parse_amount, parse_unit, split_rate

LARGEST_REAL = 1e15
"""The default bound on the size of a number in a file. Floats still hold every whole number up to it."""
_LARGEST_WHOLE = 2**62
"""The default bound on a whole number in a file, which leaves room for arithmetic within 64 bits."""
_MOST_EXACT_DIGITS = 29
"""The most digits that are read exactly as an int. A longer number is over every limit, so may be rounded."""


class Section(BaseModel):
    """The base model for a section of an input file: a mapping with fixed keys, in any letter case.

    A key with no value counts as left out.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, data: Any) -> Any:
        """Put the keys in their canonical form, refuse any given twice, and drop known keys with no value."""
        if not isinstance(data, dict):
            return data
        canonical = {canonical_key(key): value for key, value in data.items()}
        if len(canonical) < len(data):
            keys = [canonical_key(key) for key in data]
            repeated = next(key for key in keys if keys.count(key) > 1)
            raise ValueError(f"`{repeated}` is given twice; keep one")
        known = cls.known_keys()
        return {key: value for key, value in canonical.items() if value is not None or key not in known}

    @classmethod
    def known_keys(cls) -> list[str]:
        """Return the section's keys as a file writes them, such as `from` for the field `source`."""
        return [field.alias or name for name, field in cls.__pydantic_fields__.items()]

    def require_one_of(self, *names: str) -> None:
        """Refuse the section unless exactly one of the named fields is given."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            problem = f"has both {given[0]} and {given[1]}" if given else "is incomplete"
            raise ValueError(f"it {problem}; give one of {', '.join(names)}")


def number(value: Any, decimal: str | None = None) -> float:
    """Return a number or a numeral as a float, or NaN if the value is neither. A boolean is no number.

    `decimal` is the decimal mark, if it is known. A numeral such as "7,500" that could be read in two ways
    raises `AmbiguousNumber`.
    """
    try:
        if isinstance(value, str):
            return parse_number(value, decimal)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return float(value)
        return math.nan
    except AmbiguousNumber:
        raise
    except ValueError, OverflowError:
        return math.nan


def whole(least: int, most: int = _LARGEST_WHOLE) -> BeforeValidator:
    """Return a validator for a whole number from `least` to `most`, which may be written as 1e4 or 10.0."""

    def read(value: Any) -> int:
        # Plain digits go straight to an int, since a float would round a large one, such as a seed.
        is_digits = isinstance(value, int | str) and str(value).isdecimal()
        is_exact = is_digits and len(str(value)) <= _MOST_EXACT_DIGITS
        amount = int(value) if is_exact else number(value, decimal=".")
        if not (amount >= least and math.isfinite(amount) and amount == int(amount)):
            raise ValueError(f"give a whole number of {least} or more")
        if amount > most:
            raise ValueError(f"the limit is {most:,}")
        return int(amount)

    return BeforeValidator(read, json_schema_input_type=Annotated[int, Field(ge=least, le=most)])


def real(least: float = 0, most: float = LARGEST_REAL, *, above: bool = False) -> BeforeValidator:
    """Return a validator for a finite number from `least` to `most`. `above` excludes `least` itself."""

    def read(value: Any) -> float:
        amount = number(value)
        if least < 0 and math.isnan(amount):
            raise ValueError("give a number")
        is_high_enough = amount > least if above else amount >= least
        if not (math.isfinite(amount) and is_high_enough):
            bound = f"above {least:g}" if above else f"of {least:g} or more"
            raise ValueError(f"give a number {bound}")
        if amount > most:
            raise ValueError(f"give at most {most:g}" if most <= 1 else f"the limit is {most:,.0f}")
        return amount + 0.0  # This turns -0.0 into 0.0.

    bounds = Field(gt=least, le=most) if above else Field(ge=least, le=most)
    return BeforeValidator(read, json_schema_input_type=Annotated[float, bounds])


def or_rate(plain: BeforeValidator, *, above: bool = False) -> PlainValidator:
    """Return a validator for a bit rate, such as ``10 Gbit/s``, or else for whatever `plain` accepts.

    With `above`, a rate of 0 is refused.
    """

    def read(value: Any) -> float:
        has_unit = isinstance(value, str) and split_rate(value.strip())[1]
        if not has_unit:
            return plain.func(value)  # pyright: ignore[reportCallIssue]
        rate = parse_amount(value)
        if not 0 <= rate < math.inf or (above and not rate):
            raise ValueError("give a rate above 0" if above else "give a rate of 0 or more")
        return rate

    return PlainValidator(read, json_schema_input_type=plain.json_schema_input_type | str)


def _read_range(value: dict[Any, Any], read_end: Any, alternative: str) -> dict[str, Any]:
    """Check a range to draw from, ``{uniform: [low, high]}`` with perhaps a `draw` name, and return it.

    `read_end` validates each end. An error offers the `alternative` to a range, such as "a number".
    """
    fields = {canonical_key(key): item for key, item in value.items()}
    ends = fields.get("uniform")
    if not (fields.keys() <= {"uniform", "draw"} and isinstance(ends, list | tuple) and len(ends) == 2):
        raise ValueError(f"give {alternative}, or a range to draw from, such as {{uniform: [50, 200]}}")
    low, high = map(read_end, ends)
    if low > high:
        raise ValueError("give the lower end of the range first")

    checked: dict[str, Any] = {"uniform": [low, high]}
    if "draw" in fields:
        checked["draw"] = _read_name(fields["draw"])
    return checked


_RangeSchema = dict[
    Literal["uniform", "draw"], Annotated[list[float], Field(min_length=2, max_length=2)] | str
]
"""The type by which the JSON Schema describes a range for random numbers, ``{uniform: [low, high]}``."""


def or_drawn(plain: BeforeValidator) -> PlainValidator:
    """Return a validator for a number that `plain` accepts, or for a range of such numbers to draw from."""

    def read(value: Any) -> Any:
        read_number: Any = plain.func
        if isinstance(value, dict):
            return _read_range(value, read_number, "a number")
        return read_number(value)

    return PlainValidator(read, json_schema_input_type=float | _RangeSchema)


def by_unit(item: Any) -> WrapValidator:
    """Return a validator for values or costs that differ from one bandwidth unit to the next.

    It accepts a list with an `item` for each unit, or one range from which each unit's number is drawn.
    """

    def read(value: Any, read_list: Any) -> Any:
        if isinstance(value, dict):
            return _read_range(value, real(0, limits.REVENUE).func, "a list")
        if not (isinstance(value, list | tuple) and value):
            raise ValueError(
                "give a list with a number for each unit, or a range such as {uniform: [50, 200]}"
            )
        return read_list(value)

    return WrapValidator(read, json_schema_input_type=list[item] | _RangeSchema)


def _read_call_value(value: Any) -> dict[str, Any]:
    """Validate a class's `call_value`, which is ``{uniform: [low, high]}`` or ``{exponential: mean}``."""
    fields = {canonical_key(key): item for key, item in value.items()} if isinstance(value, dict) else {}
    read_amount: Any = real(0, limits.REVENUE).func
    if fields.keys() == {"exponential"}:
        return {"exponential": read_amount(fields["exponential"])}
    ends = fields.get("uniform")
    if not (len(fields) == 1 and isinstance(ends, list | tuple) and len(ends) == 2):
        raise ValueError("give {uniform: [LOW, HIGH]} or {exponential: MEAN}; one value for all is `revenue`")
    return _read_range(value, read_amount, "a distribution")


def clean_name(text: object) -> str:
    """Return a name trimmed and in Unicode NFC, with each control or whitespace character made a space.

    Zero-width spaces and byte order marks are removed.
    """
    name = str(text)
    if not (name.isascii() and name.isprintable()):
        name = unicodedata.normalize("NFC", name)
        name = re.sub("[\u200b\ufeff]", "", name)  # Zero-width spaces and byte order marks.
        name = re.sub(r"[\x00-\x1f\x7f-\x9f\s\ud800-\udfff\ufffe\uffff]", " ", name)
    return name.strip()


def _read_name(value: Any) -> str:
    name = clean_name(value) if isinstance(value, str | numbers.Real) else ""
    if not name:
        raise ValueError("give a name")
    return name


def _read_keyword(value: Any) -> Any:
    return canonical_key(value).replace("_", "-") if isinstance(value, str) else value


def _read_bare_unit(value: Any) -> float:
    """Return the bit rate of a unit written with no number, such as ``Mbit/s``, and refuse all else."""
    if isinstance(value, str) and (unit := parse_unit(value)):
        return unit
    raise ValueError("give a bit rate, such as 1 Mbit/s")


def _read_params(value: Any) -> Any:
    """Validate the parameters of a strategy, valuation or mechanism, turning text such as "0.2" into numbers.

    They are passed through JSON, so that they are the same as when they are read back from a run's log.
    """
    if not isinstance(value, dict):
        raise ValueError("give names and values, such as {margin: 0.2}")
    try:
        as_json = orjson.dumps(tagged(yaml_tree.typed(value)))
        return untagged(orjson.loads(as_json))
    except TypeError:
        raise ValueError("give numbers, text, lists and mappings only, as these go into the log") from None


def _read_file_name(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _read_file_name_or_contents(value: Any, read_contents: Any) -> Any:
    return os.fspath(value) if isinstance(value, str | os.PathLike) else read_contents(value)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Keyword = BeforeValidator(_read_keyword)
"""A validator that lets a keyword, such as `one-way`, have any letter case, spaces or underscores."""
OrFile = WrapValidator(_read_file_name_or_contents)
"""A validator that lets a field hold a file's name in place of its data. The name is kept, and not read."""

Name = Annotated[str, BeforeValidator(_read_name, json_schema_input_type=str | float)]
"""Text that is not empty, cleaned by `clean_name`. A number counts as its text."""
Names = Annotated[list[Name], BeforeValidator(_as_list, json_schema_input_type=Name | list[Name])]
"""A list of names, for which a file may also give a single name."""
FileName = Annotated[str, BeforeValidator(_read_file_name)]
FileNames = Annotated[list[FileName], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]
"""A list of file names, for which a file may also give a single name."""
Params = Annotated[dict[str, Any], BeforeValidator(_read_params)]
"""The settings of a strategy, valuation or mechanism, by name. They must be values that a log can hold."""

BitRate = Annotated[float, or_rate(BeforeValidator(_read_bare_unit, json_schema_input_type=str), above=True)]
"""A bit rate above 0, which must be written with its unit."""
Count = Annotated[int, whole(1)]
"""A whole number of 1 or more."""
Seed = Annotated[int, whole(0)]
Amount = Annotated[float, real()]
"""A number of 0 or more."""
Signed = Annotated[float, real(-LARGEST_REAL)]
"""A number that may be negative."""
Positive = Annotated[float, real(above=True)]
Share = Annotated[float, real(0, 1)]
"""A number from 0 to 1."""
MoneyOrRange = Annotated[Any, or_drawn(real(0, limits.REVENUE))]
"""A value, cost or revenue: either a number, or a dict that gives the range to draw the number from."""
_CallValueSchema = (
    dict[Literal["uniform"], Annotated[list[Amount], Field(min_length=2, max_length=2)]]
    | dict[Literal["exponential"], Amount]
)
"""The type by which the JSON Schema describes a class's `call_value`."""
Distribution = Annotated[Any, PlainValidator(_read_call_value, json_schema_input_type=_CallValueSchema)]
"""The distribution from which each call draws its value: a dict with the key "uniform" or "exponential"."""
UnitValues = Annotated[list[MoneyOrRange], by_unit(MoneyOrRange)]
"""A buyer's values for its successive units: either a list, or a dict that gives one range for them all."""
UnitCosts = Annotated[list[Amount], by_unit(Amount)]
"""A link's costs for its successive units: either a list, or a dict that gives one range for them all."""
