// The panel beside the map shows what happened in this frame, and the link or aggregate that is selected.

// The panel has room for this many of a link's LSPs. A button lists the rest in the table.
const MOST_HOLDERS = 6;
// A link's chart is thinned to this many points, which is more than it has pixels across.
const MOST_POINTS = 800;

class Panel {
  constructor(state) {
    this.state = state;
    for (const id of ["pick-from", "pick-to"]) {
      const options = state.nodes.map(({ name }, index) => el("option", { value: index }, name));
      options.sort((a, b) => a.text.localeCompare(b.text, "en", { numeric: true }));
      $(id).append(el("option", { value: -1 }, "–"), ...options);
      $(id).onchange = () => this.pickPair(Number($("pick-from").value), Number($("pick-to").value));
    }
    state.listeners.push(() => this.update());
  }

  // Selects the aggregates between two nodes.
  pickPair(from, to) {
    const joins = (a, b) => a === from && b === to;
    const found = this.state.aggregates.filter((one) => (
      joins(one.from, one.to) || (!content.run.directed && joins(one.to, one.from))
    ));
    this.state.pick(null, found);
    if (!found.length && from >= 0 && to >= 0) {
      $("selection").append(el("p", {}, "There is no demand between these."));
    }
  }

  update() {
    const { state } = this;
    $("moment").textContent = state.moment;
    const down = state.links.filter((link) => link.down);
    $("down").hidden = !down.length;
    $("down").textContent = `Down: ${linkNames(down)}`;
    $("revenue").textContent = number(state.revenue);
    $("revenue").dataset.value = state.revenue;
    $("happening").replaceChildren(...this.happening());
    const { link, aggregates } = state.picked;
    const selection = link ? this.link(link) : aggregates.flatMap((one) => this.aggregate(one));
    $("selection").replaceChildren(...selection);
    if (aggregates.length) this.showEnds(aggregates[0]);
    if (link !== this.charted) {
      this.charted = link;
      this.chart(link);
    }
  }

  // Sets the two menus to an aggregate's ends. If the user picked them the other way round, that stays.
  showEnds({ from, to }) {
    const isReversed = Number($("pick-from").value) === to && !content.run.directed;
    $("pick-from").value = isReversed ? to : from;
    $("pick-to").value = isReversed ? from : to;
  }

  // Returns the elements that tell of this frame's trade, new session, failure, repair or shock.
  happening() {
    const { frames, frame, trade, links } = this.state;
    if (trade) return this.deal(trade, "");
    if (frames.session[frame]) return [el("h3", {}, `Session ${frames.session[frame]} opens`)];

    const names = (indexes) => linkNames(indexes.map((index) => links[index]));
    const news = [];
    if (frames.shock?.[frame]) news.push(el("h3", {}, `Shock: ${frames.shock[frame]}`));
    if (frames.fail[frame]) news.push(el("h3", {}, `Failed: ${names(frames.fail[frame])}`));
    if (frames.repair[frame]) news.push(el("h3", {}, `Repaired: ${names(frames.repair[frame])}`));
    const last = this.state.tradeAt(countUpTo(frames.round, this.state.round - 1));
    if (last) return [...news, ...this.deal(last, "Last trade: ")];
    // In a thinned log, the last trade may have no frame.
    return this.state.round ? news : [...news, el("h3", {}, content.run.caption)];
  }

  // Returns a heading and a table of quotes for one trade.
  deal({ lsp, change, quote, profit, linkQuotes }, prefix) {
    const { state } = this;
    const buying = change > 0;
    const what = `${state.name(lsp.aggregate)} ${buying ? "buys" : "sells"} ${number(Math.abs(change))}`;
    const columns = [buying ? "Buyer, then sellers" : "Seller, then buyers", "Side", "Quote"];
    const rows = [
      [aggregateButton(state, lsp.aggregate), buying ? "bids" : "asks", quote],
      ...lsp.route.map((link, hop) => [linkButton(state, link), buying ? "asks" : "bids", linkQuotes[hop]]),
      [el("b", {}, "Profit"), "", profit],
    ];
    return [el("h3", {}, `${prefix}${what}`), table(columns, rows)];
  }

  // Returns a line that says that a link is down, or else what bandwidth it has.
  status(link) {
    if (link.down) return el("p", { class: "down" }, `It is ${this.state.outage(link)}.`);
    if (content.run.pooled) return el("p", {}, `${number(link.capacity)} units.`);
    const spare = `${number(this.state.spare(link))} of ${number(link.capacity)} units spare`;
    return el("p", {}, `${spare}; shadow price ${number(link.shadow)}.`);
  }

  // Returns the elements that describe a link, with its largest LSPs.
  link(link) {
    const holders = held(link.lsps).sort((a, b) => b.bandwidth - a.bandwidth);
    const rows = holders
      .slice(0, MOST_HOLDERS)
      .map((lsp) => [aggregateButton(this.state, lsp.aggregate), lsp.bandwidth]);
    const onclick = () => {
      $("search").value = link.id;
      $("tabs").firstChild.click();
      $("tables").scrollIntoView();
    };
    const listAll = el("button", { class: "name", onclick }, `List all ${number(holders.length)} LSPs`);
    return [
      el("h3", {}, `Link ${link.id}`),
      this.status(link),
      content.run.pooled || link.down ? "" : table(["Held by", "Bandwidth"], rows),
      holders.length > MOST_HOLDERS ? listAll : "",
    ];
  }

  // Returns the elements that describe an aggregate and its LSPs.
  aggregate(aggregate) {
    const countsUnits = aggregate.buyer || content.run.steady.includes(aggregate.trafficClass);
    const load = `${number(aggregate.load)} ${countsUnits ? "units wanted" : "erlangs"}`;
    const rows = held(aggregate.lsps).map((lsp) => [routeOf(lsp), lsp.bandwidth]);
    const heading = el("h3", {}, `${this.state.name(aggregate)}, ${load}`);
    if (content.run.pooled) return [heading];
    return [heading, rows.length ? table(["Route", "Bandwidth"], rows) : el("p", {}, "It holds no bandwidth.")];
  }

  // Draws a link's history of prices, or hides the chart if it has none.
  chart(link) {
    $("history").hidden = !link?.prices.length;
    if ($("history").hidden) return;
    const stride = Math.ceil(link.prices.length / MOST_POINTS);
    const thin = (values) => values.filter((_, index) => index % stride === 0);
    const { frames } = this.state;
    const moments = content.run.pooled ? frames.time : frames.round;
    const x_label = content.run.pooled ? "Time" : "Round";
    const series = { name: link.id, x: thin(link.tradedAt).map((frame) => moments[frame]), y: thin(link.prices) };
    drawChart($("history"), { kind: "points", x_label, y_label: "Price per unit", series: [series] });
  }
}

// Builds a name that can be clicked to select something, and brings the selection into view.
function selector(text, pick) {
  const onclick = () => {
    pick();
    $(content.run.map ? "map" : "selection").scrollIntoView({ block: "nearest" });
  };
  return el("button", { class: "name", onclick }, text);
}

const linkButton = (state, link) => selector(link.id, () => state.pick(link));
const aggregateButton = (state, aggregate) => (
  selector(state.name(aggregate), () => state.pick(null, [aggregate]))
);
