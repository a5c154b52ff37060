"""Ways to read and work a report's page in a browser."""

import pytest

from xfg.logs import replay

NASTY = "</script><b>x"
"""A name that would end the page's script and start markup, if it were not escaped."""


def headings(page):
    return [heading.inner_text() for heading in page.locator("h2:visible").all()]


def go_to(page, round_number):
    """Type a round into the replay, and return the round that the page then shows."""
    page.fill("#round", str(round_number))
    page.press("#round", "Enter")
    return int(page.input_value("#round"))


def table_rows(page):
    """Return the cells of the table under the replay, from all its pages."""
    return page.evaluate("""() => {
        const rows = [], next = document.getElementById("next");
        while (true) {
            for (const row of document.querySelectorAll("#table tbody tr"))
                rows.push([...row.cells].map((cell) => cell.textContent));
            if (next.disabled) return rows;
            next.click();
        }
    }""")


def assert_shows_the_logs_state(page, folder, round_number):
    state = replay(folder, until=round_number)
    assert float(page.get_attribute("#revenue", "data-value")) == pytest.approx(state.revenue, rel=1e-10)
    page.click("#tabs >> text=LSPs")
    expected = [
        [f"{r['from']} to {r['to']}", ", ".join(r["links"]), str(len(r["links"])), str(r["bandwidth"])]
        for r in state.lsps
    ]
    rows = table_rows(page)
    assert sorted([row[0], *row[2:]] for row in rows) == sorted(expected)
    for pair, route, _, hops, _ in rows:
        nodes = route.split(" › ")
        assert (f"{nodes[0]} to {nodes[-1]}", len(nodes)) == (pair, int(hops) + 1)
    page.click("#tabs >> text=Links")
    spare = [text.split()[0] for text in page.locator("#table th").all_inner_texts()].index("Spare")
    assert {row[0]: int(row[spare]) for row in table_rows(page)} == {
        row["id"]: row["spare"] for row in state.links
    }
