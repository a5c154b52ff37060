"""The kinds of value that scenarios and studies hold. Each refusal says what to give instead."""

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


class Section(BaseModel):
    """A mapping with fixed keys. A key with no value counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        clean = {canonical_key(key): value for key, value in data.items()}
        if len(clean) < len(data):
            keys = [canonical_key(key) for key in data]
            raise ValueError(f"`{next(key for key in keys if keys.count(key) > 1)}` is given twice; keep one")
        known = cls.known_keys()
        return {key: value for key, value in clean.items() if value is not None or key not in known}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [spec.alias or name for name, spec in cls.__pydantic_fields__.items()]

    def one_of(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            problem = f"has both {given[0]} and {given[1]}" if given else "is incomplete"
            raise ValueError(f"it {problem}; give one of {', '.join(names)}")


def number(value: Any, decimal: str | None = None) -> float:
    """`value` as a float; NaN if it is no number."""
    try:
        if isinstance(value, str):
            return parse_number(value, decimal)
        return float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else math.nan
    except AmbiguousNumber:
        raise
    except ValueError, OverflowError:
        return math.nan


def whole(least: int, most: int = 2**62) -> BeforeValidator:
    def read(value: Any) -> int:
        exact = isinstance(value, int | str) and str(value).isdecimal() and len(str(value)) < 30
        amount = int(value) if exact else number(value, decimal=".")
        if not (amount >= least and math.isfinite(amount) and amount == int(amount)):
            raise ValueError(f"give a whole number of {least} or more")
        if amount > most:
            raise ValueError(f"the limit is {most:,}")
        return int(amount)

    return BeforeValidator(read, json_schema_input_type=Annotated[int, Field(ge=least, le=most)])


def real(least: float = 0, most: float = 1e15, *, above: bool = False) -> BeforeValidator:
    def read(value: Any) -> float:
        amount = number(value)
        if not (math.isfinite(amount) and (amount > least if above else amount >= least)):
            if least < 0 and math.isnan(amount):
                raise ValueError("give a number")
            raise ValueError(
                f"give a number above {least:g}" if above else f"give a number of {least:g} or more"
            )
        if amount > most:
            raise ValueError(f"give at most {most:g}" if most <= 1 else f"the limit is {most:,.0f}")
        return amount + 0.0

    bounds = Field(gt=least, le=most) if above else Field(ge=least, le=most)
    return BeforeValidator(read, json_schema_input_type=Annotated[float, bounds])


def or_rate(plain: BeforeValidator, *, above: bool = False) -> PlainValidator:
    """Takes a bit rate, such as ``10 Gbit/s``, as well as what `plain` does."""

    def read(value: Any) -> float:
        if isinstance(value, str) and split_rate(value.strip())[1]:
            if not (rate := parse_amount(value)) < math.inf or rate < 0 or (above and not rate):
                raise ValueError("give a rate above 0" if above else "give a rate of 0 or more")
            return rate
        return plain.func(value)  # pyright: ignore[reportCallIssue]

    return PlainValidator(read, json_schema_input_type=plain.json_schema_input_type | str)


def _range(value: dict[Any, Any], check: Any, instead: str) -> dict[str, Any]:
    keys = {canonical_key(key): item for key, item in value.items()}
    ends = keys.get("uniform")
    if not (keys.keys() <= {"uniform", "draw"} and isinstance(ends, list | tuple) and len(ends) == 2):
        raise ValueError(f"give {instead}, or a range to draw from, such as {{uniform: [50, 200]}}")
    if check(ends[0]) > check(ends[1]):
        raise ValueError("give the lower end of the range first")
    return {"uniform": [*map(check, ends)], **({"draw": _name(keys["draw"])} if "draw" in keys else {})}


_Range = dict[Literal["uniform", "draw"], Annotated[list[float], Field(min_length=2, max_length=2)] | str]


def or_drawn(plain: BeforeValidator) -> PlainValidator:
    """Takes ``{uniform: [low, high]}`` as well as what `plain` does."""

    def read(value: Any) -> Any:
        check: Any = plain.func
        return _range(value, check, "a number") if isinstance(value, dict) else check(value)

    return PlainValidator(read, json_schema_input_type=float | _Range)


def by_unit(item: Any) -> WrapValidator:
    """Takes one range for all units, as well as a list with an `item` for each."""

    def read(value: Any, listed: Any) -> Any:
        if isinstance(value, dict):
            return _range(value, real(0, limits.REVENUE).func, "a list")
        if not (isinstance(value, list | tuple) and value):
            raise ValueError(
                "give a list with a number for each unit, or a range such as {uniform: [50, 200]}"
            )
        return listed(value)

    return WrapValidator(read, json_schema_input_type=list[item] | _Range)


def _no_plain_number(value: Any) -> float:
    if isinstance(value, str) and (unit := parse_unit(value)):
        return unit
    raise ValueError("give a bit rate, such as 1 Mbit/s")


def clean_name(text: object) -> str:
    """Trimmed, with accents in one form, and with plain spaces for control characters and other blanks."""
    name = str(text)
    if not (name.isascii() and name.isprintable()):
        name = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", name))
        name = re.sub(r"[\x00-\x1f\x7f-\x9f\s\ud800-\udfff\ufffe\uffff]", " ", name)
    return name.strip()


def _name(value: Any) -> str:
    if not isinstance(value, str | numbers.Real) or not (name := clean_name(str(value))):
        raise ValueError("give a name")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _params(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError("give names and values, such as {margin: 0.2}")
    try:
        return untagged(orjson.loads(orjson.dumps(tagged(yaml_tree.typed(value)))))
    except TypeError:
        raise ValueError("give numbers, text, lists and mappings only, as these go into the log") from None


Word = BeforeValidator(
    lambda value: canonical_key(value).replace("_", "-") if isinstance(value, str) else value
)
Name = Annotated[str, BeforeValidator(_name, json_schema_input_type=str | float)]
Names = Annotated[list[Name], BeforeValidator(_listed, json_schema_input_type=Name | list[Name])]
Params = Annotated[dict[str, Any], BeforeValidator(_params)]
OrFile = WrapValidator(
    lambda value, inline: os.fspath(value) if isinstance(value, str | os.PathLike) else inline(value)
)
"""Lets the name of a file stand for the rows that it holds."""
FileName = Annotated[
    str, BeforeValidator(lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value)
]
FileNames = Annotated[list[FileName], BeforeValidator(_listed, json_schema_input_type=str | list[str])]
BitRate = Annotated[float, or_rate(BeforeValidator(_no_plain_number, json_schema_input_type=str), above=True)]
Count = Annotated[int, whole(1)]
Seed = Annotated[int, whole(0)]
Amount = Annotated[float, real()]
Positive = Annotated[float, real(above=True)]
Share = Annotated[float, real(0, 1)]
Worth = Annotated[Any, or_drawn(real(0, limits.REVENUE))]
UnitValues = Annotated[list[Worth], by_unit(Worth)]
UnitCosts = Annotated[list[Amount], by_unit(Amount)]
"""Either of these is a dict where a range is given."""
