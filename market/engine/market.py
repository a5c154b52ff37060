"""A run that can be stepped, watched, changed and forked."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import simpy

from ...agents.faults import AgentError
from ...agents.kernels.switch import switch
from ...logs.journal import events
from ...logs.journal.reader import LOG
from ...logs.results.folder import claim
from ...logs.results.lock import FolderLock
from ...logs.results.result import Result, write_result
from ...scenarios.chance.streams import checked_seed
from ...scenarios.errors import InputError
from ...scenarios.loading import ScenarioLike, load
from ..state.clock import Clock, ProcessGenerator
from ..state.market_state import MarketState
from .auctioneer import Auctioneer
from .forking import RESEED, Course, Recipe
from .outcome.outcome import closing_fields, outcome
from .plugins.catalogue import Plugin, as_shipped
from .plugins.lineup import Lineup


class Market:
    """A scenario's market, ready to trade. Iterating over it makes the trades one at a time.

    With `out`, the log is streamed into that folder and `run` writes the result there. With `env`, the
    market's processes run in that SimPy environment, and its time counts from the environment's present.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        out: str | os.PathLike[str] | None = None,
        *,
        force: bool = False,
        plugins: Iterable[Plugin] = (),
        env: simpy.Environment | None = None,
    ) -> None:
        self.env = simpy.Environment() if env is None else env
        recipe = Recipe(load(scenario), as_shipped(plugins), self.env.now, [])
        lineup = Lineup(recipe.scenario, recipe.plugins)
        self._closed = False
        self._out = None if out is None else Path(out)
        switch.market_has_compiled = False
        clock = Clock(self.env, self._guarded)
        self._state = state = MarketState(
            lineup.scenario, lineup.valuations, lineup.strategies(), lineup.direct, clock
        )
        self.scenario = state.scenario
        self._warnings = [*self.scenario.warnings, *lineup.warnings]
        self._result: Result | None = None
        self._failure: BaseException | None = None
        self._lock = self._out and FolderLock(self._out)
        with self._guarded():
            if self._out:
                self._warnings += claim(self._out, force, self.scenario.document.inputs)
                state.bound_search.start()  # A run with output will want its bound, so it gets a head start.
                from ...logs.journal.writer import LogWriter

                state.record.log = LogWriter(self._out / LOG)
            state.record.add_for_readers("open", lambda: _opening_fields(lineup))
            if state.record.log:
                state.record.log.flush()
        self._auctioneer = Auctioneer(state, lineup.mechanism, pace=0 if self.scenario.live else 1)
        self._live = None
        if self.scenario.live:
            from .live.simulation import Simulation

            self._live = Simulation(self._auctioneer, self.scenario.live)
        self._course = Course(recipe, self._auctioneer, self._live, self.run_until, self._catch_up)
        self._process = state.clock.process(self._life())

    def _life(self) -> ProcessGenerator:
        self._course.has_begun = True
        if self._live:
            yield from self._live.run()
        else:
            yield from self._auctioneer.sessions()
            self._auctioneer.record_quotes()
        self._state.clock.end()
        self._state.record.wake(None)

    @property
    def rounds(self) -> int:
        """The number of trades so far."""
        return self._state.ledger.rounds

    @property
    def revenue(self) -> float:
        """What the present LSPs earn."""
        return self._state.ledger.revenue

    @property
    def lsps(self) -> list[dict[str, Any]]:
        """The present LSPs, as in result.json."""
        return self._state.ledger.lsp_rows()

    @property
    def prices(self) -> dict[str, float]:
        """The last price per bandwidth unit on each link that has traded.

        On the spot market it is what each link now asks for its next unit, or for its last if none is free.
        """
        if not (self._live and self._live.policy.prices_calls):
            return self._state.ledger.prices()
        self._catch_up()
        return self._live.spot_prices()

    def next_trade(self) -> simpy.Event:
        """An event whose value is the next trade's log event, or None once the market has stopped."""
        record = self._state.record
        if self._closed or not self._process.is_alive:
            return self.env.event().succeed(None)
        if record.awaited is None:
            record.awaited = self.env.event()
        return record.awaited

    def fail(self, name: str | Sequence[str]) -> None:
        """Fail a link, a node or a group of a live run, or several, until they are repaired."""
        self._change("fail", [name] if isinstance(name, str) else list(name))

    def repair(self, name: str | Sequence[str]) -> None:
        """End the failures of a link, a node or a group, or of several. Random ones run their course."""
        self._change("repair", [name] if isinstance(name, str) else list(name))

    def scale(self, factor: float) -> None:
        """Multiply all of a live run's loads from now on."""
        self._change("scale", factor)

    def _change(self, action: str, argument: Any) -> None:
        if self._live is None:
            raise InputError(f"{action} changes a live run; give the scenario a `live` section")
        if self._closed or not self._process.is_alive:
            raise RuntimeError(f"{action} comes too late: this run has ended")
        self._course.change(action, argument)

    def step(self) -> dict[str, Any] | None:
        """Make the next trade and return its log event, or None if the market has stopped."""
        rounds = self.rounds
        self.run_until(lambda: self.rounds > rounds)
        return self._state.record.last_trade if self.rounds > rounds else None

    def run_until(self, done: Callable[[], object]) -> None:
        """Run until `done()` is true between two of SimPy's events, or until the market ends."""
        clock = self._state.clock
        clock.is_awaited = done
        try:
            with self._guarded():
                while self._process.is_alive and not done():
                    self.env.step()
                    if self._closed:
                        raise self._failure or RuntimeError("this market is closed")
        finally:
            clock.is_awaited = bool

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.step, None)

    def run(self) -> Result:
        """Trade to the end, and prove how good the outcome is."""
        if self._result is None:
            state = self._state
            live = self._live
            auctioneer = self._auctioneer
            with self._guarded():
                state.bound_search.start()
                self.run_until(lambda: False)
                warnings = self._warnings + auctioneer.corrections.warnings(self.scenario.market.mechanism)
                result = outcome(auctioneer, warnings, live and live.figures())
                state.record.add(
                    "close", **closing_fields(result), digest=state.record.log and state.ledger.digest()
                )
                if self._out and state.record.log:
                    state.record.log.close()
                    write_result(result, self._out, live and live.meter.timeseries())
            self.close()
            self._result = result
        return self._result

    def fork(
        self, out: str | os.PathLike[str] | None = None, seed: int | None = None, *, force: bool = False
    ) -> "Market":
        """An independent market at the same point, in an environment of its own.

        It gets there by running again, so with `out` it writes the whole log. With `seed`, what is left to
        chance from here on follows that seed.
        """
        seed = None if seed is None else checked_seed(seed)
        fork = _follow(self._sealed_recipe(), out, force)
        if seed is not None:
            if not fork._process.is_alive:
                raise RuntimeError("this run has ended, so a seed would change nothing")
            fork._course.change(RESEED, seed)
        return fork

    def __deepcopy__(self, memo: object = None) -> "Market":
        return self.fork()

    __copy__ = __deepcopy__

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._sealed_recipe().dumps(),)

    def _catch_up(self) -> None:
        """Run a live market's calls up to the present."""
        if self._live and not self._closed:
            with self._guarded():
                self._live.catch_up()

    def _sealed_recipe(self) -> Recipe:
        state = self._state
        if self._closed and self._result is None:
            raise RuntimeError("this market is closed")
        if self._process.is_alive and (name := state.clock.stranger(state.record.awaited)):
            raise RuntimeError(
                f"a market cannot be copied while your process `{name}` runs in its environment; "
                "fork before it starts or after it ends, and start it again in the fork"
            )
        return self._course.sealed(has_ended=not self._process.is_alive)

    def _revenue_at_start(self) -> float:
        """Before it runs: what the scenario's starting LSPs earn."""
        return self._state.revenue_with(self.scenario.market.start)

    def _progress(self) -> tuple[str, float | None]:
        """Words for a progress bar, and revenue's share of the bound once that is known."""
        if kernel := switch.compiling:
            return f"compiling {kernel}", None
        if live := self.scenario.live:
            now = self._state.clock.now
            return f"time {now:,.1f}, round {self.rounds:,}", now / live["duration"]
        bound = self._state.bound_search.bound_so_far()
        return f"round {self.rounds:,}, revenue {self.revenue:,.1f}", self.revenue / bound if bound else None

    def close(self) -> None:
        """Stop here. The log then holds every trade so far, and replays."""
        self._closed = True
        record = self._state.record
        self._state.clock.stop()
        record.wake(None)
        try:
            if record.log:
                record.log.close()
        finally:
            if self._lock:
                self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        if self._closed and self._result is None:
            raise RuntimeError("this market is closed")
        try:
            yield
        except GeneratorExit:
            raise
        except BaseException as error:
            self._failure = self._failure or error
            with suppress(OSError):
                if isinstance(error, AgentError) and not self._closed:
                    self._state.record.add("abort", cause=str(error))
            with suppress(OSError):
                self.close()
            raise


def _opening_fields(lineup: Lineup) -> dict[str, Any]:
    return {
        "version": events.VERSION,
        "scenario": lineup.scenario.to_dict(),
        "direct_lsps": lineup.direct,
        "may_pay": bool(lineup.mechanism.may_pay),
    }


def _follow(recipe: Recipe, out: str | os.PathLike[str] | None = None, force: bool = False) -> Market:
    market = Market(
        recipe.scenario, out, force=force, plugins=recipe.plugins, env=simpy.Environment(recipe.start)
    )
    with market._guarded():
        market._course.follow(recipe)
    return market


def _unpickle(data: bytes) -> Market:
    return _follow(Recipe.loads(data))
