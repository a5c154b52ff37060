"""The schema of a game file."""

import math
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from .. import limits
from ..text.document import canonical_key
from .agent_rows import Selector
from .study_file import ExperimentFile, listed_values
from .value_types import Keyword, Name, Names, Params, Positive, Section, Share, Signed, number, real, whole

VERSION = 1
"""The newest version of the game format that this release reads."""
_LEAST_RELATIVE_WIDTH = 1e-6
"""The least width of an interval from which a game's players choose a parameter, relative to its ends.

It is a share of the end that is larger in size. A narrower interval leaves no room to refine the grid of
choices.
"""


class Range(NamedTuple):
    """An interval from which a game's players may choose a param, written as ``{between: [low, high]}``."""

    low: float
    high: float


def _read_range(value: dict[Any, Any]) -> Range:
    keys = [canonical_key(key) for key in value]
    ends = next(iter(value.values()), None)
    if keys != ["between"] or not (isinstance(ends, list | tuple) and len(ends) == 2):
        raise ValueError("give a list of values, or a range such as {between: [0, 12]}")
    low, high = map(number, ends)
    if not math.isfinite(high - low):
        raise ValueError("the ends of a range must be numbers")
    if low >= high:
        raise ValueError(
            f"the range from {low:g} to {high:g} is empty; give its lower end, then a higher one"
        )
    if high - low < _LEAST_RELATIVE_WIDTH * max(abs(low), abs(high)):
        raise ValueError("the ends of this range are too close to refine between; give a list of one value")
    return Range(low, high)


def _read_varied_values(value: Any) -> Range | list[Any]:
    """Validate the values from which a game's players choose a parameter: a range, or distinct values."""
    if isinstance(value, dict):
        return _read_range(value)
    # The values become params, so they are typed and checked as params are.
    values = TypeAdapter(Params).validate_python({"values": listed_values(value)})["values"]
    if len(values) > limits.CHOICES:
        raise ValueError(f"give at most {limits.CHOICES:,} values, or a range such as {{between: [0, 12]}}")
    for index, item in enumerate(values):
        if item in values[:index]:
            raise ValueError(f"give each value once, and {item} is there twice")
    return values


def _read_choices(value: Any) -> Any:
    """Expand a game's `choices` from a list of strategy names to ``{name: {"strategy": name}}``.

    Any other value is returned unchanged.
    """
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        if len(set(value)) < len(value):
            raise ValueError("give each strategy once")
        return {name: {"strategy": name} for name in value}
    return value


class ChoiceRow(Section):
    """One named choice of a game's players: a strategy with its params."""

    strategy: Name
    params: Params = {}


class PlayerRow(Selector):
    """A group of a game's players: the agents or owners that the row selects, who all have the same choices.

    The choices are either one `strategy` with params to `vary`, or named `choices`.
    """

    name: Name
    owners: Names = Field([], alias="owner")
    """The owners who play, each for all of its agents. Without any, each matching agent is a player."""
    strategy: Name | None = None
    params: Params = {}
    vary: (
        Annotated[dict[str, Annotated[Any, PlainValidator(_read_varied_values)]], Field(min_length=1)] | None
    ) = None
    """The params that players choose, each with a list of values or a `Range`."""
    choices: Annotated[dict[Name, ChoiceRow], BeforeValidator(_read_choices), Field(min_length=1)] | None = (
        None
    )

    @model_validator(mode="after")
    def _check_choices_and_owners(self) -> Self:
        self.require_one_of("vary", "choices")
        if self.vary and not self.strategy:
            raise ValueError("it has `vary` but no `strategy`")
        if self.choices and (self.strategy or self.params):
            raise ValueError("`strategy` and `params` go with `vary`, or inside each of the `choices`")
        keys = [canonical_key(key) for key in (*self.params, *(self.vary or ()))]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise ValueError(f"the param `{repeated[0]}` is given twice; keep one")
        if self.owners and self.share < 1:
            raise ValueError("`share` does not go with `owner`; list the owners who play")
        return self


class LearnSection(Section):
    """The settings of the Q-learners that play a game's payoff table over and over."""

    runs: Annotated[int, whole(1, limits.LEARNING_RUNS)] = 100
    """The number of independent runs of learning."""
    periods: Annotated[int, whole(1, limits.PERIODS)] = 500_000
    """The number of times that the game is played in each run."""
    rate: Annotated[float, real(0, 1, above=True)] = 0.3
    """The learning rate: the share by which a Q-value moves towards its target."""
    discount: Share = 0.95
    """The factor by which payoffs are discounted for each period."""
    explore: Share = 1.0
    """The chance that a learner makes a random choice, at the start of a run."""
    half_life: Positive | None = None
    """The periods in which the chance of a random choice halves, or None for a 20th of `periods`."""
    memory: Annotated[int, whole(0, 1)] = 1
    """How many past periods' choices make up a learner's state: 1, or 0 for a single state."""
    moves: Annotated[Literal["at-once", "in-turn"], Keyword] = "at-once"
    """Whether all players move in every period (`at-once`), or only one does (`in-turn`)."""
    hope: Signed = 0.0
    """The starting value of every Q-value."""
    informed: bool = False
    """Whether a Q-learner also updates the choices that it did not make, by what each would have earned."""

    @model_validator(mode="after")
    def _check_discount(self) -> Self:
        if self.discount == 1:
            raise ValueError("with a `discount` of 1, Q-values grow without end; give less, such as 0.95")
        return self


class GameFile(ExperimentFile):
    """An xfg-market game: a scenario in which some agents or owners choose their strategies."""

    version: Annotated[int, whole(1, VERSION)] = VERSION
    players: Annotated[list[PlayerRow], Field(min_length=1, max_length=limits.ENTRIES)]
    replications: Annotated[int, whole(1, limits.RUNS)] = 10
    """The number of seeds on which each profile of choices is run."""
    learn: LearnSection | None = None
