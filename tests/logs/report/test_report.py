"""The report, in a real browser."""

import csv
import io
import json
from pathlib import Path

import pytest
import yaml
from pages import NASTY, assert_shows_the_logs_state, go_to, headings, table_rows
from samples import INPUTS, polska, small

from xfg.logs import figures, replay, write_report
from xfg.logs.report import frames
from xfg.logs.report.layout import place_nodes
from xfg.market import run, run_game, run_study
from xfg.scenarios import InputError, load
from xfg.scenarios.loading import starter

pytestmark = [pytest.mark.compiled, pytest.mark.slow, pytest.mark.usefixtures("no_workers")]


@pytest.mark.parametrize("scenario", [polska(market={"sessions": 2, "units": [4, 1]}), "fibre-cut"])
def test_scrubbing_shows_what_replay_does(view, scenario):
    result = run(scenario, "out")
    page = view("out")
    for round_number in (result.rounds - 250, 0, result.sessions[0]["rounds"], 77, result.rounds):
        assert go_to(page, round_number) == round_number
        assert_shows_the_logs_state(page, "out", round_number)


def test_a_long_log_is_thinned_and_stays_exact(view, monkeypatch):
    monkeypatch.setattr(frames, "MOST_FRAMES", 100)
    run(polska(), "out")
    page = view("out")
    assert "thinned" in page.inner_text("#thinned")
    shown = go_to(page, 500)
    assert 480 < shown <= 500
    assert_shows_the_logs_state(page, "out", shown)


def test_keys_buttons_and_the_trade_panel(view):
    run("triangle", "out")
    page = view("out")
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    panel = page.inner_text("#happening")
    assert all(words in panel for words in ("A to C buys 1", "0.7385", "0.0471", "0.6442"))
    assert page.locator("#map .trade").count() == 2
    page.click("#back")
    assert page.input_value("#round") == "0"
    page.click("#play")
    page.wait_for_selector("#moment:text('round 2')")


def test_picking_searching_and_sorting(view):
    result = run(polska(), "out")
    page = view("out")
    page.locator("#map .target", has_text="Gdansk-Warsaw").click(force=True)
    assert "Link Gdansk-Warsaw" in page.inner_text("#selection")
    page.wait_for_selector("#history .point")
    page.select_option("#pick-from", label="Krakow")
    page.select_option("#pick-to", label="Gdansk")
    used = {
        link
        for row in result.lsps
        if {row["from"], row["to"]} == {"Gdansk", "Krakow"}
        for link in row["links"]
    }
    assert page.locator("#map .picked").count() == len(used)
    page.click("#tabs >> text=Agents")
    page.fill("#search", "lodz link")
    page.click("th >> text=Agent")
    assert [row[0] for row in table_rows(page)] == ["Katowice-Lodz", "Lodz-Warsaw", "Lodz-Wroclaw"]


def test_failed_and_parallel_links_are_visible(view):
    live = {"duration": 9, "events": [{"at": 5, "fail": "A-B#2"}]}
    scenario = small({"A-B": 4, "B-C": 9}, {"A-C": 5}, live=live)
    scenario["network"]["links"].append({"from": "A", "to": "B", "capacity": 4})
    run(scenario, "out")
    page = view("out")
    assert page.locator("#map .failed").count() == 1
    assert len({path.get_attribute("d") for path in page.locator("#map .line").all()}) == 3
    assert "Links down" in page.inner_text("#timeline")
    page.keyboard.press("Home")
    assert page.locator("#map .failed").count() == 0


def test_names_stay_text(view):
    run(small({f"{NASTY}-B": 2, "B-$C$": 9}, {f"{NASTY}-$C$": 5}, name=NASTY + "{{data}}"), "out")
    page = view("out")
    assert page.inner_text("h1") == NASTY + "{{data}}"
    for part in ("#map", "#answers", "#charts", "#table", "#happening"):
        assert NASTY in page.text_content(part)
    assert page.locator("b", has_text="x").count() == 0


@pytest.mark.parametrize("live", [{}, {"live": {"duration": 9}}])
def test_runs_with_no_trades(view, live):
    run("triangle", "out", set={"traffic.scale": 0, **live})
    assert view("out").inner_text("#count").startswith("None")


def test_an_experiment_leads_with_prices_and_has_no_map(view):
    groups = [{"name": NASTY, "share": 0.5, "strategy": "zip"}, {"strategy": "zic"}]
    shocks = [{"session": 6, "role": "lsp", "shift": 50}]
    result = run("smith", "out", set={"agents": groups, "market.shocks": shocks})
    page = view("out")
    lead = ["Trade prices against the equilibrium", "Supply and demand, A to B", "Payoffs by group"]
    assert headings(page)[:3] == lead
    assert page.locator("#lead .box").first.locator(".scatterlayer .point").count() == result.rounds
    assert "Shock: values +50" in page.text_content("#lead")
    assert not page.is_visible("#map")
    go_to(page, 3)
    assert float(page.get_attribute("#revenue", "data-value")) == replay("out", until=3).revenue
    page.click("#tabs >> text=Agents")
    page.fill("#search", "script")
    assert len(table_rows(page)) == sum(row["group"] == NASTY for row in result.agents)
    assert all(NASTY in page.text_content(part) for part in ("#lead", "#answers", "#table"))
    assert page.locator("b", has_text="x").count() == 0
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_plan_of_several_sessions_keeps_its_order(view):
    run("triangle", "out", set={"market.sessions": 2})
    page = view("out")
    assert headings(page)[:3] == ["Blocking by class", "Links most worth upgrading", "Replay"]
    assert page.is_visible("#map")


def planned(xfg, name, *flags):
    """Plan a pair of tables from the inputs into `out`, and return what the command prints."""
    links, traffic = (INPUTS / "planning" / f"{name}-{part}.csv" for part in ("links", "traffic"))
    assert xfg("new", "plan.yaml", "--from", links, "--traffic", traffic).status == 0
    return xfg("run", "plan.yaml", "--out", "out", *flags).out


def test_upgrades_that_pay_only_together_are_named_together(view, xfg):
    printed = planned(xfg, "upgrade-worth")
    page = view("out")
    for text in (printed, page.inner_text("#answers")):
        assert "A-B and B-C pay only together 5 Gbit/s 5 Gbit/s more" in " ".join(text.split())
    lead = ["Hottest links", "Who goes short", "What to upgrade", "Utilisation", "The market", "Replay"]
    assert headings(page)[:6] == lead
    assert page.inner_text("#cards").split("\n\n")[:2] == ["Does the traffic fit?", "No"]
    assert page.locator("#maps .map").count() == 1
    assert "takes a metric on every link" in page.inner_text("#maps")
    assert "worth upgrading" not in page.inner_text("main")


def drawn_links(page, side):
    """Return each link's tooltip, band and line on one of the maps of utilisation."""
    groups = page.locator("#maps .map").nth(side).locator("g[data-band]")
    script = "all => all.map(g => [g.textContent, g.dataset.band, g.children[1].getAttribute('d')])"
    return {title.split()[0]: (title, band, line) for title, band, line in groups.evaluate_all(script)}


def test_the_plan_is_mapped_beside_todays_routing(view):
    result = run("carrier", "out")
    page = view("out")
    for zooms in range(2):
        ours = drawn_links(page, 0)
        todays = drawn_links(page, 1)
        for row in result.links:
            title, band, line = todays[row["id"]]
            assert line == ours[row["id"]][2]
            assert (band == "over 100%") == (row["igp_utilisation"] > 1)
            assert (ours[row["id"]][1] == "full") == (row["utilisation"] >= 0.999)
            shown = [float(line.split()[-1].rstrip("%")) / 100 for line in title.splitlines()[1:]]
            assert shown == pytest.approx([row["utilisation"], row["igp_utilisation"]], abs=6e-4)
        assert len({line for _, _, line in ours.values()}) == len(result.links)
        assert page.locator("#maps .zoomed").count() == 2 * zooms
        page.locator("#maps").get_by_label("Zoom in").first.click()
    overloaded = sum(row["igp_utilisation"] > 1 for row in result.links)
    assert page.locator("#maps .map .dashes").count() == overloaded > 0
    assert f"{overloaded} links over 100%" in page.inner_text("#cards")
    figure = figures("out")["utilisation"]
    assert [sum(line.is_dashed() for line in axes.lines) for axes in figure.axes] == [0, overloaded]
    figure.savefig(io.BytesIO(), dpi=40)


def test_a_planners_names_stay_text_on_a_phone(view):
    scenario = small({f"{NASTY}-=1+1": 4, "=1+1-$C$": 4}, {f"{NASTY}-$C$": 5})
    scenario["classes"] = [{"name": "data", "valuation": "fixed"}]
    for link in scenario["network"]["links"]:
        link["metric"] = 1
    run(scenario, "out")
    page = view("out")
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert f"{NASTY}-=1+1 and =1+1-$C$ pay only together" in page.inner_text("#answers")
    assert "$C$" in page.text_content("#charts")
    assert NASTY in page.text_content("#maps") and "125%" in page.text_content("#maps .over")
    assert page.locator("b", has_text="x").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_page_of_failures_has_todays_routing_at_its_worst(view, xfg):
    assert xfg("failures", "carrier", "--out", "out", "--jobs", "1").status == 0
    worst = list(csv.DictReader(Path("out/worst_links.csv").read_text().splitlines()))
    page = view("out")
    assert headings(page)[:3] == ["Failures, worst first", "Each link's worst failure", "Utilisation"]
    peak = f"{float(worst[0]['igp_utilisation']):.1%}"
    assert peak in page.inner_text("#cards")
    assert f"{worst[0]['link']}\t{worst[0]['failed']}\t{peak}" in page.inner_text("#answers")
    over = {link for link, (_, band, _) in drawn_links(page, 1).items() if band == "over 100%"}
    assert over == {row["link"] for row in worst if float(row["igp_utilisation"]) > 1}


def test_nodes_that_a_file_could_not_place_go_among_their_neighbours():
    scenario = small({"A-B": 1, "B-C": 1, "C-D": 1, "D-E": 1, "E-A": 1}, {"A-B": 1})
    places = zip("ABCDE", (10, 0, 12, 0, 11), (50, 0, 50, 0, 52), strict=True)
    scenario["network"]["nodes"] = [{"name": name, "x": x, "y": y} for name, x, y in places]
    placed = place_nodes(load(scenario))
    assert placed["A"][1] <= placed["B"][1] < placed["D"][1] < placed["E"][1]


def test_a_study_on_a_phone(view):
    vary = {"traffic.scale": [1, 2], "market.mechanism": ["xfg", "clearing"]}
    run_study({"scenario": "triangle", "vary": vary, "replications": 2}, "out", jobs=1)
    page = view("out")
    page.set_viewport_size({"width": 390, "height": 800})
    page.select_option("#against select", "Mechanism")
    page.wait_for_selector("#charts .xtick:has-text('clearing')")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert len(figures("out")["revenue by traffic.scale"].axes[0].containers) == 2


def test_figures():
    result = run("fibre-cut", "out")
    drawn = figures("out")
    assert drawn["revenue"].axes[0].lines[0].get_ydata()[-1] == pytest.approx(result.live["planned_revenue"])
    for name, figure in drawn.items():
        figure.savefig(io.BytesIO(), dpi=40)
        assert name == "map" or (figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel())


def test_the_command_keeps_a_strangers_file(xfg):
    assert xfg("run", "backbone55", "--out", "out", "--report").out.rstrip().endswith("report.html")
    assert Path("out/report.html").stat().st_size < 10**7
    assert xfg("report", "out").status == 0
    Path("out/report.html").write_text("mine")
    assert (xfg("report", "out").status, xfg("report", ".").status) == (2, 2)
    assert Path("out/report.html").read_text() == "mine"


def cournot_with(*entries, **more):
    """Run the Cournot example into `out` with these entries as its players, and return its findings."""
    game = yaml.safe_load(starter("cournot")) | {"players": list(entries), "replications": 1, **more}
    return run_game(game, "out", jobs=1)


def quantities(name, values, **selectors):
    """Return an entry of links that choose among these quantities, under names that need escaping."""
    choices = {f"{NASTY}{value}": {"strategy": "linear", "params": {"quantity": value}} for value in values}
    return {"name": name, "role": "link", "choices": choices, **selectors}


@pytest.mark.parametrize(
    ("entries", "dynamics"),
    [
        ([quantities(NASTY, [3, 4, 5])], f"dynamics of {NASTY}"),
        ([quantities("one", [3, 4], link="link1"), quantities("two", [4, 6], link="link2")], "dynamics"),
        ([quantities("c", [3, 4])], "dynamics of c"),
        (
            [{"name": "c", "role": "link", "strategy": "linear", "vary": {"quantity": [2, 3, 4, 5]}}],
            "dynamics of c",
        ),
    ],
    ids=["triangle", "square", "two", "many"],
)
def test_a_games_report(view, entries, dynamics):
    cournot_with(*entries, learn={"runs": 2, "periods": 5000})
    page = view("out")
    drawn = figures("out")
    assert "88.89%" in page.inner_text("#cards")
    assert "★ 14.00" in page.inner_text("#answers")
    assert page.locator("#charts .js-plotly-plot").count() == len(drawn)
    assert page.locator("main b").count() == 0
    assert {dynamics, "learning efficiency"} <= drawn.keys()
    for figure in drawn.values():
        figure.savefig(io.BytesIO())


def test_a_damaged_game_is_refused():
    found = cournot_with(quantities("c", [3, 4]))
    Path("out/game.json").write_text(json.dumps(found | {"equilibria": [{}]}))
    with pytest.raises(InputError, match="not as `xfg game` wrote it"):
        write_report("out")
