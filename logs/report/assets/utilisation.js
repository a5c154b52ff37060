// Maps of utilisation, side by side on one layout and one scale.

class UtilisationMaps {
  constructor(state, maps) {
    this.state = state;
    this.panels = maps.panels;
    this.bands = maps.bands;
    const frames = maps.panels.map(({ title }) => this.frame(title));
    const sides = frames.map((frame, index) => el("div", {}, el("h3", {}, maps.panels[index].title), frame));
    $("maps").append(box(maps, el("div", {}, el("div", { class: "columns" }, ...sides), this.legend())));
    this.view = new Viewport(frames, () => this.draw());
    this.draw();
  }

  // Builds an empty map in the network's own proportions. A network of few nodes gets a low one.
  frame(title) {
    const { nodes } = this.state;
    const { left, right, bottom, top } = extent(nodes);
    const aspect = Math.max(0.5, Math.min(9, (right - left) / (top - bottom || 1e-9)));
    const style = `aspect-ratio: ${aspect}; max-height: ${Math.min(580, 220 + 35 * nodes.length)}px`;
    const map = svg("svg", { class: "map", style, role: "img", "aria-label": `Map of utilisation: ${title}` });
    return el("div", { class: "map-frame" }, map);
  }

  legend() {
    const keys = this.bands.map((band) => {
      const sample = svg("svg", { width: 34, height: 10 }, ...UtilisationMaps.stroke("M0 5 H34", band, 4));
      return el("span", { class: "key" }, sample, ` ${band.label}`);
    });
    if (content.run.directed) keys.push(el("span", { class: "quiet" }, "Each way has its own line and arrow."));
    return el("div", { class: "legend" }, ...keys);
  }

  // Returns the paths that draw the line `d` in the style of a band of utilisation.
  static stroke(d, { colour, width, dashed }, thickness) {
    const line = svg("path", { d, stroke: colour, "stroke-width": width * thickness });
    if (!dashed) return [line];
    return [line, svg("path", { d, class: "dashes", "stroke-width": (width * thickness) / 2.5 })];
  }

  draw() {
    for (const [index, { links }] of this.panels.entries()) {
      const drawing = new Drawing(this.state, this.view);
      const { thickness } = drawing;
      // The fullest links are drawn last, and so on top.
      const curves = drawing.curves(Math.max(6, 4.4 * thickness))
        .map((curve) => {
          const [share, band] = links[curve.link.index];
          return { ...curve, share, band: this.bands[band] };
        })
        .sort((a, b) => a.share - b.share);
      const lines = curves.map((curve) => this.line(curve, thickness));
      // The figures of overloaded links are placed first, then names, and then other figures if there is room.
      const label = (wanted) => curves.filter(wanted).reverse().flatMap((curve) => this.label(drawing, curve));
      const labels = [
        ...label(({ band, length }) => band.dashed && length > 45),
        ...drawing.names(),
        ...label(({ band, length }) => !band.dashed && length > 70 && thickness > 3),
      ];
      this.view.maps[index].replaceChildren(...lines, ...drawing.dots(), ...labels);
    }
  }

  // Builds one link's line, with its tooltip and any arrowhead.
  line({ link, line, arrow, band }, thickness) {
    const arrowSize = 1.5 + (0.6 + 0.6 * band.width) * thickness;
    return svg(
      "g",
      { "data-band": band.label },
      svg("title", {}, this.describe(link)),
      svg("path", { d: line, class: "target" }),
      ...UtilisationMaps.stroke(line, band, thickness),
      svg("path", { d: arrow(arrowSize, 0.64), class: "arrow", style: `fill: ${band.colour}` }),
    );
  }

  // Returns a link's tooltip, which gives its utilisation on every map.
  describe({ id, from, to, index }) {
    const names = [from, to].map((node) => this.state.nodes[node].name);
    const ends = names.join(content.run.directed ? " to " : " and ");
    const figures = this.panels.map(({ title, links }) => `${title}: ${(100 * links[index][0]).toFixed(1)}%`);
    return [`${id} (${ends})`, ...figures].join("\n");
  }

  // Puts a link's figure on its line, if there is room. A one-way link's goes in the half that it starts from.
  label(drawing, { at, share, band }) {
    // Next to 100% a tenth matters.
    const percent = 100 * share;
    const isNearlyFull = Math.round(percent) === 100 && percent !== 100;
    const text = `${isNearlyFull ? Number(percent.toFixed(1)) : Math.round(percent)}%`;
    const width = ruler.measureText(text).width + (band.dashed ? 11 : 7);
    const places = content.run.directed ? [0.32, 0.22, 0.4] : [0.5, 0.35, 0.65];
    const spots = places.map(at).map(([x, y]) => [x - width / 2, y - LABEL_HEIGHT / 2, width, LABEL_HEIGHT]);
    const spot = spots.find((box) => drawing.isFree(box));
    if (!spot) return [];
    drawing.taken.push(spot);
    const [x, y] = spot;
    return [svg(
      "g",
      { class: band.dashed ? "load over" : "load" },
      svg("rect", { x, y, width, height: LABEL_HEIGHT, rx: 4, stroke: band.colour }),
      svg("text", { x: x + width / 2, y: y + 11 }, text),
    )];
  }
}
