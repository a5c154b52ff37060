// The replay's map: links coloured by a measure, with the trade's route and the selection lit up.

// Returns the colour at some share of the way along the ramp, by mixing the two nearest of its colours.
function rampColour(share) {
  const place = Math.max(0, Math.min(1, share)) * (content.ramp.length - 1);
  const low = Math.min(Math.floor(place), content.ramp.length - 2);
  const channel = (colour, index) => parseInt(colour.slice(1 + 2 * index, 3 + 2 * index), 16);
  const below = content.ramp[low];
  const above = content.ramp[low + 1];
  const mix = (index) => channel(below, index) * (low + 1 - place) + channel(above, index) * (place - low);
  return `rgb(${[0, 1, 2].map((index) => Math.round(mix(index)))})`;
}

// Returns what links can be coloured by. Each measure has its value `of` a link, and the `top` of its scale.
function linkMeasures(state) {
  const most = (values) => values.reduce((a, b) => Math.max(a, b), 0) || 1;
  const prices = Float64Array.from(state.links.flatMap((link) => link.prices)).sort();
  // The scale ends at the 99th percentile, or a few early trades at extreme prices would leave all links pale.
  const topPrice = prices[Math.floor(prices.length * 0.99)] || most(prices);
  const measures = {
    price: { of: (link) => state.price(link), top: topPrice, prefix: "≥ " },
    use: { of: (link) => link.used / (link.capacity || 1), top: 1, label: "100%" },
    shadow: { of: (link) => link.shadow, top: most(state.links.map((link) => link.shadow)) },
  };
  const { losses } = content.run;
  if (losses) {
    const top = most(losses);
    measures.loss = { of: (link) => losses[link.index], top, label: `${Number((100 * top).toPrecision(2))}%` };
  }
  return measures;
}

class NetworkMap {
  constructor(state) {
    this.state = state;
    this.measures = linkMeasures(state);
    const hasPrices = state.links.some((link) => link.prices.length);
    if (content.run.pooled) this.leaveOutLsps(hasPrices);
    else if (!hasPrices) $("colour").value = "shadow";
    if (this.measures.loss) {
      $("colour").append(el("option", { value: "loss" }, "revenue lost if it fails"));
      $("colour").value = "loss";
    }
    $("ramp").style.background = `linear-gradient(to right, ${content.ramp})`;
    $("failed-key").hidden = !Object.keys(state.frames.fail).length;
    $("colour").onchange = () => this.paint();
    $("map").onclick = (event) => event.target.matches(".target") && this.state.pick(this.nearest(event));
    this.view = new Viewport([$("map-frame")], () => this.draw());
    this.draw();
    state.listeners.push(() => this.paint());
  }

  // Takes all about LSPs and trades out of the legend. Only spot prices, if any, are left to colour by.
  leaveOutLsps(hasPrices) {
    $("colour").replaceChildren(el("option", { value: "price" }, "mean rent per unit"));
    $("trade-key").hidden = true;
    $("colour-key").hidden = !hasPrices;
    $("ramp-key").hidden = !hasPrices;
  }

  // Links that run close together have overlapping targets, so a click goes to the nearest line.
  nearest({ clientX, clientY }) {
    const { left, top } = $("map").getBoundingClientRect();
    const under = document.elementsFromPoint(clientX, clientY);
    const distance = ({ line }) => {
      const length = Math.ceil(line.getTotalLength() / 2) + 1;
      const points = Array.from({ length }, (_, step) => line.getPointAtLength(2 * step));
      return Math.min(...points.map(({ x, y }) => Math.hypot(left + x - clientX, top + y - clientY)));
    };
    const candidates = this.shapes.filter(({ target }) => under.includes(target));
    const [nearest] = candidates.sort((a, b) => distance(a) - distance(b));
    return nearest?.link ?? null;
  }

  // Draws each link as four paths: its selection, the trade's halo, its line, and a wide target for clicks.
  // A link that ever fails also gets a label, which shows while it is down.
  draw() {
    const drawing = new Drawing(this.state, this.view);
    const { thickness } = drawing;
    this.shapes = drawing.curves(Math.max(6, 2.6 * thickness)).map(({ link, line, arrow, at }) => {
      const d = line + arrow(4, 0.5);
      const [x, y] = at(0.5);
      return {
        link,
        selection: svg("path", { d, "stroke-width": thickness + 11 }),
        halo: svg("path", { d, "stroke-width": thickness + 6 }),
        line: svg("path", { d, "stroke-width": thickness }),
        target: svg("path", { d, class: "target" }, svg("title", {}, link.id)),
        label: link.failedAt.length ? svg("text", { x, y: y + 4, class: "down-label" }) : null,
      };
    });
    const layers = ["selection", "halo", "line", "target"]
      .flatMap((layer) => this.shapes.map((shape) => shape[layer]));
    const labels = this.shapes.flatMap(({ label }) => label ?? []);
    $("map").replaceChildren(...layers, ...drawing.dots(), ...drawing.names(), ...labels);
    if (this.state.frame >= 0) this.paint();
  }

  // Colours the links for the present frame and selection.
  paint() {
    const { trade, picked } = this.state;
    const measure = this.measures[$("colour").value];
    const traded = new Set(trade?.lsp.route);
    const pickedLsps = picked.aggregates.flatMap(({ lsps }) => held(lsps));
    const chosen = new Set([picked.link, ...pickedLsps.flatMap((lsp) => lsp.route)]);
    for (const { link, selection, halo, line, target, label } of this.shapes) {
      selection.setAttribute("class", chosen.has(link) ? "picked" : "");
      halo.setAttribute("class", traded.has(link) ? "trade" : "");
      line.setAttribute("class", link.down ? "line failed" : "line");
      line.setAttribute("stroke", rampColour(measure.of(link) / measure.top));
      if (label) {
        label.textContent = link.down ? "down" : "";
        target.firstChild.textContent = link.down ? `${link.id}: ${this.state.outage(link)}` : link.id;
      }
    }
    $("ramp-top").textContent = measure.label ?? `${measure.prefix ?? ""}${Number(measure.top.toPrecision(2))}`;
  }
}
