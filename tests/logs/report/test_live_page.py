"""A live run's report, in a real browser."""

from pathlib import Path

import pytest
from pages import NASTY, assert_shows_the_logs_state, go_to, headings, table_rows
from samples import events, small

from xfg.logs import write_report
from xfg.market import run

pytestmark = pytest.mark.slow


def cut(policy="periodic", middle="B", **live):
    """Run a triangle into `out`, with one link down from time 10 to 25 of 40, and return the result."""
    links = {f"A-{middle}": 6, f"{middle}-C": 6, "A-C": 3}
    script = [{"at": 10, "until": 25, "fail": f"A-{middle}"}]
    live = {"policy": policy, "duration": 40, "warmup": 4, "sample": 1, "events": script, **live}
    return run(small(links, {"A-C": 8}, live=live), "out")


def shown_time(page):
    return float(page.input_value("#time"))


def is_replay_in_view(page):
    return 0 <= page.locator("#controls").bounding_box()["y"] < page.viewport_size["height"] / 2


def point_at(page, chart, share):
    """Scroll to one of the charts over time, and return the place some share of the way along its axis."""
    page.evaluate("scrollTo(0, 0)")
    area = page.locator("#time-charts .nsewdrag").nth(chart)
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def incident_rows(page):
    return [row.locator("td").all_text_contents() for row in page.locator("#incidents tbody tr").all()]


def test_time_comes_first_and_the_plan_last(view):
    [failure] = cut().live["failures"]
    page = view("out")
    order = headings(page)
    assert order[:3] == ["Over time", "Failures, repairs and shocks", "Replay"]
    assert order.index("The opening plan against the bound") > order.index("The plan and its trades") > 2
    titles = ["Revenue rate", "Prices, with the dearest links", "Blocking"]
    assert page.locator("#time-charts h3").all_inner_texts() == titles
    boxes = [area.bounding_box() for area in page.locator("#time-charts .nsewdrag").all()]
    assert len({(box["x"], box["width"]) for box in boxes}) == 1

    failed, repaired = incident_rows(page)
    assert failed == [
        "10",
        "▼\xa0Failure",
        "A-B",
        "15",
        str(failure["dropped"]),
        f"{failure['recovery_time']:g}",
    ]
    assert repaired[:3] == ["25", "▲\xa0Repair", "A-B"]


@pytest.mark.parametrize("policy", ["periodic", "spot"])
def test_a_click_goes_to_that_moment(view, policy):
    cut(policy)
    page = view("out")
    for chart, time in enumerate((7, 18, 33)):
        page.mouse.click(*point_at(page, chart, time / 40))
        assert (shown_time(page), is_replay_in_view(page)) == (time, True)
        assert page.is_visible("#down") == (time == 18)

    page.get_by_label("Repair at time 25: A-B").click()
    assert (shown_time(page), is_replay_in_view(page)) == (25, True)
    assert "Repaired: A-B" in page.inner_text("#happening")
    page.locator("#incidents td", has_text="Failure").click()
    assert (shown_time(page), is_replay_in_view(page)) == (10, True)
    assert "Failed: A-B" in page.inner_text("#happening")

    # The mark, the line of the replay's time and the axis agree.
    x, _ = point_at(page, 0, 10 / 40)
    mark = page.get_by_label("Failure at time 10").bounding_box()
    cursor = page.locator(".cursor").last.bounding_box()
    assert [mark["x"] + mark["width"] / 2, cursor["x"]] == pytest.approx([x, x], abs=1.5)


def test_the_keyboard_goes_to_a_moment(view):
    cut()
    page = view("out")
    page.get_by_label("Failure at time 10").press("Space")
    assert (shown_time(page), is_replay_in_view(page), page.inner_text("#play")) == (10, True, "Play")
    page.locator("#incidents tbody button").last.press("Enter")
    assert (shown_time(page), is_replay_in_view(page)) == (25, True)

    page.evaluate("scrollTo(0, 0)")
    chart = page.locator(".time-chart").first
    for key, time in (("ArrowRight", 26), ("Shift+ArrowLeft", 22), ("ArrowLeft", 21)):
        chart.press(key)
        assert (shown_time(page), is_replay_in_view(page)) == (time, False)
    chart.press("Enter")
    assert (shown_time(page), is_replay_in_view(page)) == (21, True)
    page.fill("#time", "12.5")
    page.press("#time", "Enter")
    assert page.inner_text("#moment").startswith("time 12,")


def test_the_charts_zoom_together(view):
    cut()
    page = view("out")
    page.mouse.move(*point_at(page, 0, 0.5))
    page.mouse.down()
    page.mouse.move(*point_at(page, 0, 0.75), steps=4)
    page.mouse.up()
    page.wait_for_selector("text=Show the whole run")
    assert (shown_time(page), page.locator("#marks button:visible").count()) == (40, 1)
    page.mouse.click(*point_at(page, 2, 0.8))
    assert shown_time(page) == 28
    page.click("text=Show the whole run")
    page.mouse.click(*point_at(page, 1, 0.8))
    assert shown_time(page) == 32


@pytest.mark.parametrize("policy", ["static", "shared"])
def test_a_link_that_is_down_says_so(view, policy):
    cut(policy)
    page = view("out")
    link = page.locator("#map .target", has_text="A-B")
    link.click(force=True)
    for time, is_down in ((12, True), (30, False), (10, True), (9, False)):
        page.fill("#time", str(time))
        page.press("#time", "Enter")
        assert page.locator("#map text", has_text="down").count() == is_down
        assert link.text_content() == ("A-B: down from time 10 to 25" if is_down else "A-B")
        assert ("It is down from time 10 to 25." in page.inner_text("#selection")) == is_down
        page.click("#tabs >> text=Links")
        assert [row[0] for row in table_rows(page) if row[1] == "down"] == ["A-B"] * is_down


@pytest.mark.parametrize("policy", ["spot", "shared"])
def test_a_policy_with_no_lsps_shows_no_plan(view, policy):
    cut(policy)
    page = view("out")
    page.locator("#map .target").first.click(force=True)
    text = page.inner_text("main").lower()
    assert [word for word in ("plan", "shadow", "round", "trade", "spare", "held") if word in text] == []
    assert page.locator("#tabs button").all_inner_texts() == ["Links", "Agents"]


def test_many_failures_are_paged_and_sorted(view):
    result = cut("shared", duration=400, events=[], failures=[{"of": "links", "mtbf": 4, "mttr": 1}])
    failures = result.live["failures"]
    page = view("out")
    assert f"20 of {len(failures)} failures" in page.inner_text("#timeline")
    assert (page.locator("#marks .fail").count(), len(incident_rows(page))) == (20, 8)
    page.click("#incident-next")
    assert page.inner_text("#incident-count").startswith("9–16 of")
    page.select_option("#incident-order", "by calls dropped")
    page.locator("#incidents tbody tr").first.click()
    worst = max(failures, key=lambda failure: failure["dropped"])
    assert shown_time(page) == pytest.approx(worst["time"], rel=1e-5)
    assert worst["links"][0] in page.inner_text("#down")


def test_shocks_are_marked_and_listed_and_leases_that_they_end_leave_the_replay(view):
    shocks = [{"at": 12, "link": f"A-{NASTY}", "shift": 0.8}, {"at": 5, "role": "lsp", "scale": 0.5}]
    live = {"policy": "periodic", "duration": 20, "interval": 2, "sample": 1}
    links = {f"A-{NASTY}": 6, f"{NASTY}-C": 6}
    result = run(small(links, {"A-C": 8}, live=live, market={"shocks": shocks}), "out")
    renewals = [event for event in events(Path("out")) if event["event"] == "renewal"]
    assert any(row["bandwidth"] for event in renewals for row in event["lsps"])

    page = view("out")
    costs = f"some costs +0.8 (link A-{NASTY})"
    assert incident_rows(page) == [["5", "◆\xa0Shock", "values ×0.5"], ["12", "◆\xa0Shock", costs]]
    page.locator("#marks .shock").last.click()
    assert (shown_time(page), page.locator("b", has_text="x").count()) == (12, 0)
    assert f"Shock: {costs}" in page.inner_text("#happening")
    for round_number in (1, result.rounds):
        go_to(page, round_number)
        assert_shows_the_logs_state(page, "out", round_number)


def test_a_tap_goes_to_that_moment(browser):
    cut("shared")
    page = browser.new_page(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    page.goto(write_report("out").resolve().as_uri())
    page.wait_for_selector("body[data-ready]")
    page.touchscreen.tap(*point_at(page, 0, 0.5))
    page.wait_for_selector("#down")
    assert (shown_time(page), is_replay_in_view(page)) == (20, True)
    page.close()


def test_names_stay_text_on_a_phone(view):
    cut(middle=NASTY)
    page = view("out")
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    page.wait_for_selector("body[data-ready]")
    page.mouse.click(*point_at(page, 1, 0.5))
    assert (shown_time(page), is_replay_in_view(page)) == (20, True)
    assert all(NASTY in page.text_content(part) for part in ("#time-charts", "#incidents", "#down", "#map"))
    assert page.locator("b", has_text="x").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390
