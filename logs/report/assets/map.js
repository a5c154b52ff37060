// The replay's map: links coloured by a measure, with the trade's route and the selection lit up.

function rampColour(share) {
  const place = Math.max(0, Math.min(1, share)) * (content.ramp.length - 1);
  const low = Math.min(Math.floor(place), content.ramp.length - 2);
  const channel = (colour, index) => parseInt(colour.slice(1 + 2 * index, 3 + 2 * index), 16);
  const mix = (index) => channel(content.ramp[low], index) * (low + 1 - place) + channel(content.ramp[low + 1], index) * (place - low);
  return `rgb(${[0, 1, 2].map((index) => Math.round(mix(index)))})`;
}

class NetworkMap {
  constructor(state) {
    this.state = state;
    const most = (values) => values.reduce((a, b) => Math.max(a, b), 0) || 1;
    const prices = Float64Array.from(state.links.flatMap((link) => link.prices)).sort();
    this.measures = {
      // A few early trades at extreme prices would otherwise leave all links pale.
      price: { of: (link) => state.price(link), top: prices[Math.floor(prices.length * 0.99)] || most(prices), prefix: "≥ " },
      use: { of: (link) => link.used / (link.capacity || 1), top: 1, label: "100%" },
      shadow: { of: (link) => link.shadow, top: most(state.links.map((link) => link.shadow)) },
    };
    if (!prices.length) $("colour").value = "shadow";
    if (content.run.losses) {
      const top = most(content.run.losses);
      this.measures.loss = { of: (link) => content.run.losses[link.index], top, label: `${Number((100 * top).toPrecision(2))}%` };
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

  // Links that run close together have overlapping targets, so a click goes to the nearest line.
  nearest({ clientX, clientY }) {
    const { left, top } = $("map").getBoundingClientRect();
    const under = document.elementsFromPoint(clientX, clientY);
    const distance = ({ line }) => {
      const length = line.getTotalLength();
      const points = Array.from({ length: Math.ceil(length / 2) + 1 }, (_, step) => line.getPointAtLength(2 * step));
      return Math.min(...points.map(({ x, y }) => Math.hypot(left + x - clientX, top + y - clientY)));
    };
    return this.shapes.filter(({ target }) => under.includes(target)).sort((a, b) => distance(a) - distance(b))[0]?.link ?? null;
  }

  draw() {
    const drawing = new Drawing(this.state, this.view);
    const { thickness } = drawing;
    this.shapes = drawing.curves(Math.max(6, 2.6 * thickness)).map(({ link, line, arrow }) => {
      const d = line + arrow(4, 0.5);
      return {
        link,
        selection: svg("path", { d, "stroke-width": thickness + 11 }),
        halo: svg("path", { d, "stroke-width": thickness + 6 }),
        line: svg("path", { d, "stroke-width": thickness }),
        target: svg("path", { d, class: "target" }, svg("title", {}, link.id)),
      };
    });
    const layers = ["selection", "halo", "line", "target"].flatMap((layer) => this.shapes.map((shape) => shape[layer]));
    $("map").replaceChildren(...layers, ...drawing.dots(), ...drawing.names());
    if (this.state.frame >= 0) this.paint();
  }

  paint() {
    const { trade, picked } = this.state;
    const measure = this.measures[$("colour").value];
    const traded = new Set(trade?.lsp.route);
    const chosen = new Set([picked.link, ...picked.aggregates.flatMap(({ lsps }) => held(lsps)).flatMap((lsp) => lsp.route)]);
    for (const { link, selection, halo, line } of this.shapes) {
      selection.setAttribute("class", chosen.has(link) ? "picked" : "");
      halo.setAttribute("class", traded.has(link) ? "trade" : "");
      line.setAttribute("class", link.down ? "line failed" : "line");
      line.setAttribute("stroke", rampColour(measure.of(link) / measure.top));
    }
    $("ramp-top").textContent = measure.label ?? `${measure.prefix ?? ""}${Number(measure.top.toPrecision(2))}`;
  }
}
