"""The public `Market`: one run of a scenario, which can be stepped, watched, changed and forked."""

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
from ...scenarios.loading import ScenarioLike, load
from ...scenarios.streams import checked_seed
from ..mechanisms.mechanism import Mechanism
from ..state.clock import Clock, ProcessGenerator
from ..state.market_state import MarketState
from .forking import RESEED, History, Recipe
from .outcome.result_builder import build_result, closing_fields
from .plugins.catalogue import Plugin, read_plugins
from .plugins.lineup import Lineup
from .sessions import Sessions
from .timeline import Timeline


class Market:
    """A scenario's market, which can make its trades one at a time or run to the end.

    Nothing is traded until you call `step`, `run_until` or `run`, iterate over the market, or run its SimPy
    environment. Only `run` gives the result. As a context manager, a market closes itself on exit.

    Args:
        scenario: What to run: the path of a scenario file, the name of a bundled example such as
            "triangle", a dict with a scenario file's keys, or a `Scenario`. To change its seed or other
            values, pass it through `xfg.scenarios.load` first.
        out: The folder into which the log is written as the market trades, and the result once `run` ends.
            With None, nothing is written.
        force: Whether to replace the output of an earlier run in `out`.
        plugins: Your own strategies, valuations and mechanisms, as classes or as paths of Python files.
        env: The SimPy environment in which to run, which other markets may share. The market's time counts
            from that environment's present. With None, the market makes its own.

    Raises:
        InputError: The scenario or a plug-in is not valid, `out` is in use by another run, or `out` holds a
            finished run and `force` is not set.

    Example:
        >>> from xfg.market import Market
        >>> market = Market("triangle")
        >>> for trade in market:
        ...     print(trade["kind"], trade["route"], round(market.revenue, 3))
        buy ['A-B', 'B-C'] 3.413
        buy ['A-B', 'B-C'] 3.797
        >>> market.run().rounds
        2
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
        """The SimPy environment in which the market runs, and in which you can start your own processes."""
        recipe = Recipe(load(scenario), read_plugins(plugins), start_time=self.env.now, changes=[])
        lineup = Lineup(recipe.scenario, recipe.plugins)
        self._closed = False
        self._out = None if out is None else Path(out)
        switch.market_has_compiled = False

        clock = Clock(self.env, self._closing_on_error)
        state = MarketState(lineup.scenario, lineup.valuations, lineup.strategies(), lineup.direct, clock)
        self._state = state
        self.scenario = state.scenario
        """The `Scenario` that this market runs."""
        self._warnings = [*self.scenario.warnings, *lineup.warnings]
        self._result: Result | None = None
        self._failure: BaseException | None = None
        """The exception that closed this market, if one did."""
        self._lock = self._out and FolderLock(self._out)
        with self._closing_on_error():
            self._open_log(lineup, force)

        self._timeline = _timeline_of(state, lineup.mechanism)
        self._history = History(recipe, self._timeline, self.run_until, self._catch_up)
        self._process = state.clock.process(self._main_process())

    def _open_log(self, lineup: Lineup, force: bool) -> None:
        """Record the log's first event, `open`, after preparing any output folder and log file."""
        record = self._state.record
        if self._out:
            self._warnings += claim(self._out, force, self.scenario.document.inputs)
            # A run with output will want its bound, so the search gets a head start.
            self._state.bound_search.start()
            from ...logs.journal.writer import LogWriter

            record.log = LogWriter(self._out / LOG)
        record.add_for_readers("open", lambda: _opening_fields(lineup))
        if record.log:
            record.log.flush()

    def _main_process(self) -> ProcessGenerator:
        """Do the whole run as one SimPy process."""
        yield from self._timeline.run()
        self._state.clock.end()
        self._state.record.wake(None)

    @property
    def rounds(self) -> int:
        """The number of trades that the market has made so far."""
        return self._state.ledger.rounds

    @property
    def revenue(self) -> float:
        """The revenue that the present LSPs earn per unit of time."""
        return self._state.ledger.revenue

    @property
    def lsps(self) -> list[dict[str, Any]]:
        """The present LSPs, each as a dict of `from`, `to`, `class`, `links` and `bandwidth`."""
        return self._state.ledger.lsp_rows()

    @property
    def prices(self) -> dict[str, float]:
        """The last price of a bandwidth unit on each link that has traded, by the link's id.

        Under the `spot` policy it is what each link now asks for its next unit, or for its last if none is
        free.
        """
        self._catch_up()
        return self._timeline.prices()

    def next_trade(self) -> simpy.Event:
        """Return a SimPy event that your own process can yield, to wait for the market's next trade.

        Returns:
            An event whose value is the trade as the log holds it, or None once the market has stopped.

        Example:
            >>> market = Market("triangle")
            >>> def watch():
            ...     while trade := (yield market.next_trade()):
            ...         print(trade["round"], round(trade["profit"], 3))
            >>> process = market.env.process(watch())
            >>> result = market.run()
            1 0.644
            2 0.384
        """
        record = self._state.record
        if self._closed or not self._process.is_alive:
            return self.env.event().succeed(None)
        if record.awaited is None:
            record.awaited = self.env.event()
        return record.awaited

    def fail(self, name: str | Sequence[str]) -> None:
        """Take a link, a node or a group of a live run down until it is repaired.

        The calls and LSPs that cross it are dropped. A node takes its links with it, and a duplex link fails
        both ways. A change that is made during an auction takes effect as that auction ends.

        Args:
            name: The id of a link, the name of a node or of a group, or a list of these.

        Raises:
            InputError: The scenario has no `live` section, or nothing has that name.
            RuntimeError: The run has ended.

        Example:
            >>> from xfg.scenarios import load
            >>> market = Market(load("triangle", set={"live.duration": 10}))
            >>> market.env.run(until=4)
            >>> market.fail("A-B")
            >>> market.env.run(until=6)
            >>> market.repair("A-B")
            >>> [(row["time"], row["links"]) for row in market.run().live["failures"]]
            [(4.0, ['A-B'])]
        """
        self._change("fail", [name] if isinstance(name, str) else list(name))

    def repair(self, name: str | Sequence[str]) -> None:
        """End the failures of a link, a node or a group that `fail` or a scripted event began.

        Random failures run their course, and a link stays down while one of its nodes is down.

        Args:
            name: The id of a link, the name of a node or of a group, or a list of these.

        Raises:
            InputError: The scenario has no `live` section, or nothing has that name.
            RuntimeError: The run has ended.
        """
        self._change("repair", [name] if isinstance(name, str) else list(name))

    def scale(self, factor: float) -> None:
        """Multiply all of a live run's loads by a factor from now on, on top of any factors in force.

        Args:
            factor: A finite number of 0 or more.

        Raises:
            InputError: The scenario has no `live` section, the factor is not valid, or the loads would pass
                the limits of a run.
            RuntimeError: The run has ended.
        """
        self._change("scale", factor)

    def _change(self, action: str, argument: Any) -> None:
        """Apply a user's "fail", "repair" or "scale" to the live run, and note it for copies to repeat."""
        if self._closed or not self._process.is_alive:
            raise RuntimeError(f"{action} comes too late: this run has ended")
        self._history.change(action, argument)

    def step(self) -> dict[str, Any] | None:
        """Make the next trade and return its log event, or None if the market has stopped.

        Returns:
            The trade as a dict, whose keys include `round`, `kind` ("buy" or "sell"), `from`, `to`, `class`,
            `route`, `bandwidth`, `profit` and `revenue`; or None.

        Raises:
            AgentError: A plug-in failed, which closes the market.
            RuntimeError: The market was closed before it had a result.
        """
        rounds_before = self.rounds
        self.run_until(lambda: self.rounds > rounds_before)
        return self._state.record.last_trade if self.rounds > rounds_before else None

    def run_until(self, done: Callable[[], object]) -> None:
        """Run the market until a condition holds, or until the market ends.

        Args:
            done: A function of no arguments, which is called between SimPy's events. The market pauses as
                soon as it returns a true value.

        Raises:
            AgentError: A plug-in failed, which closes the market.
            RuntimeError: The market was closed before it had a result.

        Example:
            >>> market = Market("triangle")
            >>> market.run_until(lambda: market.revenue > 3)
            >>> market.rounds
            1
        """
        clock = self._state.clock
        clock.should_stop = done
        try:
            with self._closing_on_error():
                while self._process.is_alive and not done():
                    self.env.step()
                    if self._closed:
                        raise self._failure or RuntimeError("this market is closed")
        finally:
            clock.should_stop = bool  # `bool()` is False: nobody waits for the market to pause.

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Make the remaining trades one at a time, and yield each one's log event."""
        return iter(self.step, None)

    def run(self) -> Result:
        """Trade to the end, work out the result, write it if the market has a folder, and close the market.

        Returns:
            The `Result`, whose attributes are the fields of result.json. A second call returns the same one.

        Raises:
            AgentError: A plug-in failed.
            OSError: The output could not be written.
            RuntimeError: The market was closed before it had a result.
        """
        if self._result is None:
            with self._closing_on_error():
                self._state.bound_search.start()
                self.run_until(lambda: False)
                result = self._finish()
            self.close()
            self._result = result
        return self._result

    def _finish(self) -> Result:
        """Build the result of a market that has stopped trading, end its log, and write its files."""
        record = self._state.record
        timeline = self._timeline
        corrections = timeline.auctioneer.corrections.warnings(self.scenario.market.mechanism)
        result = build_result(timeline, self._warnings + corrections)

        claims = closing_fields(timeline, result)
        digest = self._state.ledger.digest() if record.log else None
        record.add("close", **claims, digest=digest)
        if self._out and record.log:
            record.log.close()
            write_result(result, self._out, timeline.timeseries())
        return result

    def fork(
        self, out: str | os.PathLike[str] | None = None, seed: int | None = None, *, force: bool = False
    ) -> "Market":
        """Return an independent market at the same point, in a SimPy environment of its own.

        The fork gets there by running the scenario again and repeating your calls of `fail`, `repair` and
        `scale`, so it takes as long as the run has so far. Left alone, it ends exactly as this market does.
        `copy.copy`, `copy.deepcopy` and `pickle` make forks too.

        Args:
            out: The folder for the fork's result and its whole log. With None, nothing is written.
            seed: A seed for all of the fork's random draws from here on. With None, it draws as this
                market does.
            force: Whether to replace the output of an earlier run in `out`.

        Raises:
            InputError: The seed is not valid, or `out` cannot be used.
            RuntimeError: A SimPy process of yours has not ended, a plug-in did not repeat what it had done,
                the market was closed before it had a result, or a seed is given after the run has ended.

        Example:
            >>> market = Market("triangle")
            >>> trade = market.step()
            >>> fork = market.fork()
            >>> fork.run().rounds, market.rounds
            (2, 1)
        """
        if seed is not None:
            seed = checked_seed(seed)
        fork = _market_from(self._recipe_so_far(), out, force)
        if seed is not None:
            if not fork._process.is_alive:
                raise RuntimeError("this run has ended, so a seed would change nothing")
            fork._history.change(RESEED, seed)
        return fork

    def __deepcopy__(self, memo: object = None) -> "Market":
        return self.fork()

    __copy__ = __deepcopy__

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._recipe_so_far().dumps(),)

    def _catch_up(self) -> None:
        """Simulate a live market's calls up to the present time."""
        if not self._closed:
            with self._closing_on_error():
                self._timeline.catch_up()

    def _recipe_so_far(self) -> Recipe:
        """Return what a new market needs in order to run to this one's state: scenario, plug-ins and changes.

        Raises `RuntimeError` if this market was closed early, or if a user's SimPy process is still running.
        """
        state = self._state
        if self._closed and self._result is None:
            raise RuntimeError("this market is closed")
        if self._process.is_alive and (name := state.clock.find_foreign_process(state.record.awaited)):
            raise RuntimeError(
                f"a market cannot be copied while your process `{name}` runs in its environment; "
                "fork before it starts or after it ends, and start it again in the fork"
            )
        return self._history.recipe_so_far(has_ended=not self._process.is_alive)

    def _revenue_and_cost_at_start(self) -> tuple[float, float]:
        """Return what the LSPs under `market.start` earn and cost. Call this before the market runs."""
        lsps = self.scenario.market.start
        return self._state.revenue_with(lsps), self._state.ledger.cost_of_lsps(lsps)

    def _progress(self) -> tuple[str, float | None]:
        """Return the words for a progress bar, and how full the bar is (None if that is not known yet).

        The bar shows the share of a live run's duration that has passed, or else revenue ÷ bound.
        """
        if kernel := switch.compiling:
            return f"compiling {kernel}", None
        return self._timeline.progress()

    def close(self) -> None:
        """Stop the market where it is, close its log and release its folder.

        The log then holds every trade so far, and can be replayed. No result is written, and the market
        cannot go on. `run` closes the market itself, and closing it twice does no harm.
        """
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
    def _closing_on_error(self) -> Iterator[None]:
        """Close the market if the enclosed code raises, so that its log is whole and its folder is free.

        A plug-in's failure is logged as an `abort` event. Entering raises if the market was closed early.
        """
        if self._closed and self._result is None:
            raise RuntimeError("this market is closed")
        try:
            yield
        except GeneratorExit:
            raise  # A waiting process is being garbage-collected, which is no failure.
        except BaseException as error:
            self._failure = self._failure or error
            # A full disk must not hide the first error.
            with suppress(OSError):
                if isinstance(error, AgentError) and not self._closed:
                    self._state.record.add("abort", cause=str(error))
            with suppress(OSError):
                self.close()
            raise


def _timeline_of(state: MarketState, mechanism: Mechanism) -> Timeline:
    """Return the timeline of a market: a simulation of calls if it has a `live` section, or else sessions."""
    if not state.scenario.live:
        return Sessions(state, mechanism)
    from .live.simulation import Simulation

    return Simulation(state, mechanism, state.scenario.live)


def _opening_fields(lineup: Lineup) -> dict[str, Any]:
    """Return the fields of the log's first event, from which a replay sets up its ledger."""
    return {
        "version": events.VERSION,
        "scenario": lineup.scenario.to_dict(),
        "direct_lsps": lineup.direct,
        "may_pay": bool(lineup.mechanism.may_pay),
    }


def _market_from(recipe: Recipe, out: str | os.PathLike[str] | None = None, force: bool = False) -> Market:
    """Make a copy of a market, by running the scenario in `recipe` again and repeating the user's changes."""
    env = simpy.Environment(recipe.start_time)
    market = Market(recipe.scenario, out, force=force, plugins=recipe.plugins, env=env)
    with market._closing_on_error():
        market._history.repeat(recipe)
    return market


def _unpickle(data: bytes) -> Market:
    return _market_from(Recipe.loads(data))
