// Beside the map: what happened in this frame, and the link or aggregate that is selected.

class Panel {
  constructor(state) {
    this.state = state;
    for (const id of ["pick-from", "pick-to"]) {
      const options = state.nodes.map(({ name }, index) => el("option", { value: index }, name));
      options.sort((a, b) => a.text.localeCompare(b.text, "en", { numeric: true }));
      $(id).append(el("option", { value: -1 }, "–"), ...options);
      $(id).onchange = () => this.pickPair(Number($("pick-from").value), Number($("pick-to").value));
    }
    $("revenue").hidden = content.run.pooled;
    if (content.run.pooled) $("revenue-label").textContent = "The network";
    else if (content.run.live) $("revenue-label").textContent = "Expected revenue of the LSPs";
    state.listeners.push(() => this.update());
  }

  pickPair(from, to) {
    const joins = (a, b) => a === from && b === to;
    const found = this.state.aggregates.filter((one) => joins(one.from, one.to) || (!content.run.directed && joins(one.to, one.from)));
    this.state.pick(null, found);
    if (!found.length && from >= 0 && to >= 0) $("selection").append(el("p", {}, "There is no demand between these."));
  }

  update() {
    const { state } = this;
    const time = content.run.live ? `time ${number(state.frames.time[state.frame])}, ` : "";
    $("moment").textContent = `${time}round ${number(state.round)}`;
    $("revenue").textContent = number(state.revenue);
    $("revenue").dataset.value = state.revenue;
    $("happening").replaceChildren(...this.happening());
    const { link, aggregates } = state.picked;
    $("selection").replaceChildren(...(link ? this.link(link) : aggregates.flatMap((one) => this.aggregate(one))));
    if (aggregates.length) [$("pick-from").value, $("pick-to").value] = this.endsAsPicked(aggregates[0]);
    if (link !== this.charted) this.chart((this.charted = link));
  }

  endsAsPicked({ from, to }) {
    return Number($("pick-from").value) === to && !content.run.directed ? [to, from] : [from, to];
  }

  happening() {
    const { frames, frame, trade, links } = this.state;
    if (trade) return this.deal(trade, "");
    const names = (indexes) => indexes.map((index) => links[index].id).join(", ");
    if (frames.session[frame]) return [el("h3", {}, `Session ${frames.session[frame]} opens`)];
    const news = [["Failed", frames.fail[frame]], ["Repaired", frames.repair[frame]]]
      .filter(([, indexes]) => indexes).map(([what, indexes]) => el("h3", {}, `${what}: ${names(indexes)}`));
    const last = this.state.tradeAt(countUpTo(frames.round, this.state.round - 1));
    if (last) return [...news, ...this.deal(last, "Last trade: ")];
    return [...news, el("h3", {}, content.run.caption)];
  }

  deal({ lsp, change, quote, profit, linkQuotes }, prefix) {
    const buying = change > 0;
    const quotes = lsp.route.map((link, hop) => [linkButton(this.state, link), buying ? "asks" : "bids", linkQuotes[hop]]);
    const own = [aggregateButton(this.state, lsp.aggregate), buying ? "bids" : "asks", quote];
    return [
      el("h3", {}, `${prefix}${this.state.name(lsp.aggregate)} ${buying ? "buys" : "sells"} ${number(Math.abs(change))}`),
      table([buying ? "Buyer, then sellers" : "Seller, then buyers", "Side", "Quote"], [own, ...quotes, [el("b", {}, "Profit"), "", profit]]),
    ];
  }

  link(link) {
    const holders = held(link.lsps).sort((a, b) => b.bandwidth - a.bandwidth);
    const status = link.down ? "Failed" : content.run.pooled ? `${number(link.capacity)} units`
      : `${number(this.state.spare(link))} of ${number(link.capacity)} units spare`;
    const rows = holders.slice(0, 6).map((lsp) => [aggregateButton(this.state, lsp.aggregate), lsp.bandwidth]);
    const onclick = () => {
      $("search").value = link.id;
      $("tabs").firstChild.click();
      $("tables").scrollIntoView();
    };
    return [
      el("h3", {}, `Link ${link.id}`),
      el("p", {}, `${status}; shadow price ${number(link.shadow)}.`),
      content.run.pooled ? "" : table(["Held by", "Bandwidth"], rows),
      holders.length > 6 ? el("button", { class: "name", onclick }, `List all ${number(holders.length)} LSPs`) : "",
    ];
  }

  aggregate(aggregate) {
    const rows = held(aggregate.lsps).map((lsp) => [routeOf(lsp), lsp.bandwidth]);
    return [
      el("h3", {}, `${this.state.name(aggregate)}, ${number(aggregate.load)} ${aggregate.buyer || content.run.steady.includes(aggregate.kind) ? "units wanted" : "erlangs"}`),
      rows.length ? table(["Route", "Bandwidth"], rows) : el("p", {}, "It holds no bandwidth."),
    ];
  }

  chart(link) {
    $("history").hidden = !link?.prices.length;
    if ($("history").hidden) return;
    const stride = Math.ceil(link.prices.length / 800);
    const thin = (values) => values.filter((_, index) => index % stride === 0);
    const [moments, x_label] = content.run.pooled ? [this.state.frames.time, "Time"] : [this.state.frames.round, "Round"];
    const series = { name: link.id, x: thin(link.tradedAt).map((frame) => moments[frame]), y: thin(link.prices) };
    drawChart($("history"), { kind: "points", x_label, y_label: "Price per unit", series: [series] });
  }
}

function selector(text, pick) {
  const onclick = () => {
    pick();
    $(content.run.map ? "map" : "selection").scrollIntoView({ block: "nearest" });
  };
  return el("button", { class: "name", onclick }, text);
}

const linkButton = (state, link) => selector(link.id, () => state.pick(link));
const aggregateButton = (state, aggregate) => selector(state.name(aggregate), () => state.pick(null, [aggregate]));
