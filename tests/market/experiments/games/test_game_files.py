"""A bad game file gets an error with its line, before any run starts."""

from pathlib import Path

import pytest

from xfg.market.experiments.games.design import GameDesign

HEAD = """\
scenario:
  network: {links: [{id: s, from: A, to: B, capacity: 4, count: 2}]}
  traffic: {buyers: [{name: b, from: A, to: B, values: [3, 2], count: 20}]}
  market: {mechanism: clearing}
  owners: [{name: red, link: s1}]
players:
"""
GOOD = "  - {name: c, role: link, strategy: linear, vary: {intercept: [1, 2]}}\n"


def entry(*lines, name="c"):
    return f"  - name: {name}\n" + "".join(f"    {line}\n" for line in lines)


def varying(*lines):
    return entry("role: link", "strategy: linear", "vary:", *(f"  {line}" for line in lines))


BAD = [
    (entry("role: lsp", "from: A", "to: A", "choices: [zip]"), 7, "player c: it matches no agent"),
    (entry("link: s9", "choices: [zip]"), 8, "there is no link `s9`"),
    (entry("owner: rad", "choices: [zip]"), 8, "did you mean `red`"),
    (entry("owner: red", "role: lsp", "choices: [zip]"), 7, "no agent of owner red"),
    (entry("owner: red", "share: 0.5", "choices: [zip]"), 7, "`share` does not go with `owner`"),
    (GOOD + entry("link: s2", "choices: [zip]", name="d"), 8, "s2 also play(s) in entry c"),
    (GOOD + entry("owner: red", "choices: [zip]", name="d"), 8, "s1 also play(s) in entry c"),
    (GOOD + entry("role: link", "share: 0.5", "choices: [zip]", name="d"), 8, "also play(s) in entry c"),
    (GOOD + GOOD, 8, "another entry has this name"),
    (varying("slope: [1]", "intercpt: [1, 2]"), 12, "no param `intercpt`; did you mean `intercept`"),
    (varying("intercept: [1]", "slope: [1, -2]"), 12, "slope is -2; give a number"),
    (varying("quantity: {between: [-1, 3]}"), 11, "quantity is -1"),
    (varying("quantity: {between: [0.5, 3]}"), 11, "give a whole number"),
    (varying("slope: {between: [2, 1]}"), 11, "the range from 2 to 1 is empty"),
    (varying("slope: {between: [1, 1]}"), 11, "the range from 1 to 1 is empty"),
    (varying("slope: {between: [1, 1.0000000001]}"), 11, "too close"),
    (entry("strategy: shade", "vary: {margin: {between: [0, 2]}}"), 9, "margin is 2.0"),
    (entry("role: link", "share: 0.01", "choices: [zip]"), 7, "rounds to none of the 2"),
    (varying("slope: {between: []}"), 11, "a range such as {between: [0, 12]}"),
    (varying("slope: {between: [0, .inf]}"), 11, "must be numbers"),
    (varying("slope: []"), 11, "give a list of values"),
    (varying("slope: [1, 2, 1.0]"), 11, "is there twice"),
    (entry("role: link", "strategy: liner", "vary: {slope: [1]}"), 9, "did you mean `linear`"),
    (entry("strategy: linear", "vary: {slope: [1]}", "params: {margin: 1}"), 10, "no param `margin`"),
    (entry("strategy: linear", "vary: {slope: [1]}", "params: {Slope: 1}"), 7, "`slope` is given twice"),
    (entry("role: link", "vary: {slope: [1]}"), 7, "`vary` but no `strategy`"),
    (entry("role: link", "strategy: zip"), 7, "give one of vary, choices"),
    (
        entry("choices:", "  a: {strategy: zip}", "  b: {strategy: shade, params: {margin: 2}}"),
        10,
        "margin is 2",
    ),
    (entry("choices:", "  a: {stratgy: zip}"), 9, "did you mean `strategy`"),
    (entry("role: lsp", "strategy: linear", f"vary: {{slope: {list(range(9))}}}"), 7, "3,108,105 profiles"),
    (varying(f"slope: {list(range(40))}", f"intercept: {list(range(40))}"), 7, "1,600 choices"),
    (GOOD + "replications: 400000\n", 8, "Give at most 333,333 replications"),
    (GOOD + "learn:\n  discount: 1\n", 8, "`discount` of 1"),
    (GOOD + "learn:\n  moves: together\n", 9, "give at-once or in-turn"),
    (GOOD + "learn:\n  memory: 2\n", 9, "the limit is 1"),
    (GOOD + "learn:\n  period: 2\n", 9, "did you mean `periods`"),
    (
        entry("role: lsp", "strategy: linear", f"vary: {{slope: {list(range(6))}}}") + "learn: {}\n",
        11,
        "memory: 0",
    ),
    (GOOD + "set:\n  market.sessions: 0\n", 9, "sessions"),
    (GOOD + "version: 2\n", 8, "upgrade xfg-market"),
    ("  []\n", 6, "give at least one"),
]


@pytest.mark.parametrize(("text", "line", "cause"), BAD, ids=[cause for *_, cause in BAD])
def test_a_bad_game(xfg, text, line, cause):
    Path("game.yaml").write_text(HEAD + text)
    answer = xfg("game", "game.yaml", "--out", "out")
    assert answer.status == 2
    assert answer.err.startswith(f"game.yaml:{line}: ")
    assert cause in answer.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            entry("role: lsp", "choices:", "  a: {strategy: zip}", "  b: {strategy: gd}"),
            11,
            "player c: gd has no effect",
        ),
        (varying("slope: [1, 2]"), 7, "player c: linear has no effect: it multiplies a link's cost"),
        (GOOD + "learn: {explore: 0, half_life: 9}\n", 8, "half_life has no effect"),
        (GOOD + "learn: {periods: 1000, half_life: 1000}\n", 8, "50% of the last moves still explore"),
        (GOOD + "set: {market.ceiling: 9}\n", 1, "market.ceiling has no effect"),
    ],
)
def test_a_setting_without_effect_is_warned_of(text, line, cause):
    Path("game.yaml").write_text(HEAD + text)
    [warning] = GameDesign("game.yaml", ()).warnings
    assert warning.startswith("game.yaml:" if line == 1 else f"game.yaml:{line}: ")
    assert cause in warning


def test_a_setting_that_one_choice_uses_is_not_warned_of():
    Path("game.yaml").write_text(
        HEAD + entry("role: link", "choices: [truthful, zic]") + "set: {market.ceiling: 9}"
    )
    assert not GameDesign("game.yaml", ()).warnings


def test_other_commands_point_to_the_right_one(xfg):
    assert "is for `xfg game`" in xfg("run", "cournot").err
    assert "is for `xfg study`" in xfg("game", "shading").err
    assert "xfg game mine.yaml" in xfg("new", "mine.yaml", "--example", "cournot").out
    assert all("is for `xfg game`" in xfg(command, "mine.yaml").err for command in ("check", "study"))
    assert "xfg game tolls" in xfg("examples").out
