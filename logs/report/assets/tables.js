// Searchable, sortable tables. LSPs and links follow the replay; agents are as the run ended.

const ROWS_A_PAGE = 12;
// While the replay moves, a table is rebuilt only this often, so that a long one cannot make scrubbing lag.
const REFRESH_MS = 400;

// Returns the tables by name. Each has its `columns`, how many of them are `words`, and a maker of its `rows`.
function tableViews(state) {
  const { agents, groups, words, pooled } = content.run;
  const forLink = (link) => ({ name: link.id, button: () => linkButton(state, link) });
  const forAggregate = (aggregate) => (
    { name: state.name(aggregate), button: () => aggregateButton(state, aggregate) }
  );
  const row = ({ name, button }, ...cells) => ({ cells: [name, ...cells], button });

  const LSPs = {
    columns: ["Aggregate", "Route", "Links", "Hops", "Bandwidth"],
    words: 3,
    rows: () => held(state.lsps).map((lsp) => (
      row(forAggregate(lsp.aggregate), routeOf(lsp), linksOf(lsp), lsp.route.length, lsp.bandwidth)
    )),
  };

  // Each column of the links' table has a heading, a cell for each link, and whether this run has it.
  const canFail = state.links.some((link) => link.failedAt.length);
  const hasPrices = state.links.some((link) => link.prices.length);
  const linkColumns = [
    ["State", (link) => (link.down ? "down" : "up"), canFail],
    ["Capacity", (link) => link.capacity, true],
    ["Spare", (link) => state.spare(link), !pooled],
    [pooled ? "Mean rent" : "Last price", (link) => state.price(link), !pooled || hasPrices],
    ["Shadow price", (link) => link.shadow, !pooled],
  ].filter(([, , isShown]) => isShown);
  const Links = {
    columns: ["Link", ...linkColumns.map(([heading]) => heading)],
    words: canFail ? 2 : 1,
    rows: () => state.links.map((link) => row(forLink(link), ...linkColumns.map(([, cell]) => cell(link)))),
  };

  const Agents = {
    columns: ["Agent", "Role", ...words, ...(pooled ? [] : ["Trades"]), ...content.run.money],
    words: 2 + words.length,
    final: true,
    rows: () => agents.map(([group, trades, ...money], index) => {
      // The links come first among the agents, and then the aggregates.
      const link = state.links[index];
      const who = link ? forLink(link) : forAggregate(state.aggregates[index - state.links.length]);
      return row(who, link ? "link" : "LSP", ...groups[group], ...(pooled ? [] : [trades]), ...money);
    }),
  };
  return pooled ? { Links, Agents } : { LSPs, Links, Agents };
}

class Tables {
  constructor(state) {
    this.state = state;
    this.views = tableViews(state);
    $("tabs").append(...Object.keys(this.views).map((name) => el("button", { onclick: () => this.open(name) }, name)));
    $("search").oninput = () => this.refresh(0);
    $("previous").onclick = () => this.show(this.page - 1);
    $("next").onclick = () => this.show(this.page + 1);
    this.open(Object.keys(this.views)[0]);
    state.listeners.push(() => {
      if (this.timer || this.view.final || this.frame === state.frame) return;
      this.timer = setTimeout(() => {
        this.timer = null;
        this.refresh(this.page);
      }, REFRESH_MS);
    });
  }

  open(name) {
    for (const tab of $("tabs").children) tab.setAttribute("aria-pressed", tab.textContent === name);
    this.view = this.views[name];
    this.order = { column: this.view.columns.length - 1, sign: -1 };
    this.refresh(0);
  }

  // Sorts words upwards and numbers downwards. A second click on a column reverses its order.
  sortBy(column) {
    const firstSign = column < this.view.words ? 1 : -1;
    const sign = this.order.column === column ? -this.order.sign : firstSign;
    this.order = { column, sign };
    this.refresh(0);
    $("table").querySelectorAll("th button")[column].focus();
  }

  // Rebuilds, filters and sorts the rows, and shows one page of them.
  refresh(page) {
    const { words } = this.view;
    const wanted = $("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = ({ cells }) => {
      const text = cells.slice(0, words).join(" ").toLowerCase();
      return wanted.every((word) => text.includes(word));
    };
    const { column, sign } = this.order;
    const compare = column < words ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    this.rows = this.view.rows().filter(found).sort((a, b) => sign * compare(a.cells[column], b.cells[column]));
    this.frame = this.state.frame;
    this.show(page);
  }

  show(page) {
    const { rows, order, view } = this;
    this.page = Math.max(0, Math.min(page, Math.ceil(rows.length / ROWS_A_PAGE) - 1));
    const start = this.page * ROWS_A_PAGE;
    const shown = rows.slice(start, start + ROWS_A_PAGE).map(({ cells, button }) => [button(), ...cells.slice(1)]);
    const sortedArrow = order.sign > 0 ? " ↑" : " ↓";
    const heads = view.columns.map((label, column) => {
      const arrow = column === order.column ? sortedArrow : "";
      return el("button", { class: "name", "data-label": label, onclick: () => this.sortBy(column) }, label + arrow);
    });
    $("table").replaceChildren(table(heads, shown, view.words));
    $("table").firstChild.classList.add("sortable");
    const range = `${number(start + 1)}–${number(start + shown.length)} of ${number(rows.length)}`;
    const moment = view.final ? "the end" : this.state.moment;
    $("count").textContent = `${rows.length ? range : "None"}, at ${moment}`;
    $("previous").disabled = start === 0;
    $("next").disabled = start + ROWS_A_PAGE >= rows.length;
  }
}
