// Maps of utilisation, side by side on one layout and one scale.

class UtilisationMaps {
  constructor(state, maps) {
    Object.assign(this, { state, panels: maps.panels, bands: maps.bands });
    const [wide, high] = extent(state.nodes).map(([low, top]) => top - low);
    const style = `aspect-ratio: ${Math.max(0.5, Math.min(9, wide / (high || 1e-9)))}; max-height: ${Math.min(580, 220 + 35 * state.nodes.length)}px`;
    const frames = maps.panels.map(({ title }) => (
      el("div", { class: "map-frame" }, svg("svg", { class: "map", style, role: "img", "aria-label": `Map of utilisation: ${title}` }))
    ));
    const keys = maps.bands.map((band) => (
      el("span", { class: "key" }, svg("svg", { width: 34, height: 10 }, ...UtilisationMaps.stroke("M0 5 H34", band, 4)), ` ${band.label}`)
    ));
    if (content.run.directed) keys.push(el("span", { class: "quiet" }, "Each way has its own line and arrow."));
    const sides = frames.map((frame, index) => el("div", {}, el("h3", {}, maps.panels[index].title), frame));
    $("maps").append(box(maps, el("div", {}, el("div", { class: "columns" }, ...sides), el("div", { class: "legend" }, ...keys))));
    this.view = new Viewport(frames, () => this.draw());
    this.draw();
  }

  static stroke(d, { colour, width, dashed }, thickness) {
    const line = svg("path", { d, stroke: colour, "stroke-width": width * thickness });
    return dashed ? [line, svg("path", { d, class: "dashes", "stroke-width": (width * thickness) / 2.5 })] : [line];
  }

  draw() {
    for (const [index, { links }] of this.panels.entries()) {
      const drawing = new Drawing(this.state, this.view);
      const { thickness } = drawing;
      // The hottest are drawn last, and so on top.
      const curves = drawing.curves(Math.max(6, 4.4 * thickness))
        .map((curve) => ({ ...curve, share: links[curve.link.index][0], band: this.bands[links[curve.link.index][1]] }))
        .sort((a, b) => a.share - b.share);
      const lines = curves.map(({ link, line, arrow, band }) => svg(
        "g",
        { "data-band": band.label },
        svg("title", {}, this.describe(link)),
        svg("path", { d: line, class: "target" }),
        ...UtilisationMaps.stroke(line, band, thickness),
        svg("path", { d: arrow(1.5 + (0.6 + 0.6 * band.width) * thickness, 0.64), class: "arrow", style: `fill: ${band.colour}` }),
      ));
      // Overloads have the first call on room, then names.
      const label = (wanted) => curves.filter(wanted).reverse().flatMap((curve) => this.label(drawing, curve));
      const labels = [
        ...label(({ band, length }) => band.dashed && length > 45),
        ...drawing.names(),
        ...label(({ band, length }) => !band.dashed && length > 70 && thickness > 3),
      ];
      this.view.maps[index].replaceChildren(...lines, ...drawing.dots(), ...labels);
    }
  }

  describe({ id, from, to, index }) {
    const ends = [from, to].map((node) => this.state.nodes[node].name).join(content.run.directed ? " to " : " and ");
    return [`${id} (${ends})`, ...this.panels.map(({ title, links }) => `${title}: ${(100 * links[index][0]).toFixed(1)}%`)].join("\n");
  }

  // A link's figure sits on its line. That of a one-way link is in the half that it starts from.
  label(drawing, { at, share, band }) {
    // Next to 100% a tenth matters.
    const percent = 100 * share;
    const text = `${Math.round(percent) === 100 && percent !== 100 ? Number(percent.toFixed(1)) : Math.round(percent)}%`;
    const [w, h] = [ruler.measureText(text).width + (band.dashed ? 11 : 7), 14];
    const spots = (content.run.directed ? [0.32, 0.22, 0.4] : [0.5, 0.35, 0.65]).map(at).map(([x, y]) => [x - w / 2, y - h / 2, w, h]);
    const spot = spots.find((box) => drawing.isFree(box));
    if (!spot) return [];
    drawing.taken.push(spot);
    const [x, y] = spot;
    return [svg(
      "g",
      { class: band.dashed ? "load over" : "load" },
      svg("rect", { x, y, width: w, height: h, rx: 4, stroke: band.colour }),
      svg("text", { x: x + w / 2, y: y + 11 }, text),
    )];
  }
}
