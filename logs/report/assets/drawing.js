// What all maps share: where nodes, links and names go, and zooming.

const ruler = el("canvas").getContext("2d");
ruler.font = "11px system-ui, sans-serif";

const extent = (nodes) => ["x", "y"].map((key) => [Math.min, Math.max].map((end) => end(...nodes.map((node) => node[key]))));

// Maps that zoom and pan as one. Each is a frame with an svg, and `draw` fills them.
class Viewport {
  constructor(frames, draw) {
    Object.assign(this, { zoom: 1, x: 0, y: 0, draw, maps: frames.map((frame) => frame.querySelector("svg")) });
    for (const [index, frame] of frames.entries()) {
      const button = (label, sign, factor) => el("button", { "aria-label": label, onclick: () => this.zoomBy(factor) }, sign);
      frame.append(el("div", { class: "zoom" }, button("Zoom in", "+", 1.6), button("Zoom out", "−", 1 / 1.6)));
      this.maps[index].onpointermove = (event) => this.drag(event);
    }
    new ResizeObserver(draw).observe(frames[0]);
  }

  zoomBy(factor) {
    this.zoom = Math.max(1, this.zoom * factor);
    const kept = this.zoom < 1.01 ? 0 : factor;
    [this.x, this.y] = [this.x * kept, this.y * kept];
    for (const map of this.maps) map.classList.toggle("zoomed", kept > 0);
    this.draw();
  }

  drag({ buttons, movementX, movementY }) {
    if (!buttons || this.zoom < 1.01 || !(movementX || movementY)) return;
    this.x += movementX;
    this.y += movementY;
    this.draw();
  }
}

// A network in the pixels of a viewport.
class Drawing {
  constructor({ nodes, links }, view) {
    const { width, height } = view.maps[0].getBoundingClientRect();
    Object.assign(this, { nodes, links, width, height });
    const [[left, right], [bottom, top]] = extent(nodes);
    const scale = view.zoom * Math.min((width - 110) / (right - left || 1e-9), (height - 56) / (top - bottom || 1e-9));
    this.points = nodes.map(({ x, y }) => ({
      x: width / 2 + view.x + (x - (left + right) / 2) * scale,
      y: height / 2 + view.y - (y - (bottom + top) / 2) * scale,
    }));
    this.thickness = Math.max(1.4, Math.min(4.5, (view.zoom * width) / 22 / Math.sqrt(links.length)));
    // The boxes that no label may cover: the zoom buttons, the nodes, and later other labels.
    this.taken = [[width - 46, 0, 46, 84], ...this.points.map(({ x, y }) => [x - 4, y - 4, 8, 8])];
  }

  // Links between the same two nodes bow apart by `gap`, or less if they are many.
  curves(gap) {
    const bundles = new Map();
    for (const link of this.links) {
      const pair = [link.from, link.to].sort().join();
      bundles.set(pair, [...(bundles.get(pair) ?? []), link]);
    }
    return [...bundles.values()].flatMap((bundle) => bundle.map((link, index) => (
      this.curve(link, (index - (bundle.length - 1) / 2) * Math.min(gap, Math.min(140, this.width / 5) / bundle.length))
    )));
  }

  // `at` gives the point at some share of the way, and `arrow` a one-way link's arrowhead there.
  curve(link, bow) {
    const [a, b] = [this.points[link.from], this.points[link.to]];
    const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
    const [ux, uy] = [(b.x - a.x) / length, (b.y - a.y) / length];
    const offset = bow * (link.from < link.to ? 1 : -1);
    const place = (along, across) => [(a.x + b.x) / 2 + ux * along - uy * across, (a.y + b.y) / 2 + uy * along + ux * across];
    const reached = (share) => [(share - 0.5) * length, 4 * share * (1 - share) * offset];
    return {
      link,
      length,
      line: `M${a.x} ${a.y} Q${place(0, 2 * offset)} ${b.x} ${b.y}`,
      arrow: (size, share) => {
        const [along, across] = reached(share);
        const corners = [[-size, -size], [size / 2, 0], [-size, size]].map(([ahead, aside]) => place(along + ahead, across + aside));
        return content.run.directed && length > 30 ? ` M${corners.join(" L")}` : "";
      },
      at: (share) => place(...reached(share)),
    };
  }

  dots() {
    return this.points.map(({ x, y }, index) => svg("circle", { cx: x, cy: y, r: this.thickness + 0.5 }, svg("title", {}, this.nodes[index].name)));
  }

  isFree([x, y, w, h]) {
    return x > 1 && y > 1 && x + w < this.width - 1 && y + h < this.height - 1
      && !this.taken.some(([ox, oy, ow, oh]) => x < ox + ow && ox < x + w && y < oy + oh && oy < y + h);
  }

  // Each name takes the clearest free spot around its node. Those with none appear on zooming in.
  names() {
    const { points } = this;
    const gap = ([x, y, w, h], point) => Math.hypot(Math.max(x - point.x, 0, point.x - x - w), Math.max(y - point.y, 0, point.y - y - h));
    const isOwn = (box, node) => points.every((point, other) => other === node || gap(box, point) > gap(box, points[node]) + 2);
    const neighbours = points.map(() => []);
    for (const { from, to } of this.links) {
      neighbours[from].push(points[to]);
      neighbours[to].push(points[from]);
    }
    // How much of the node's own links runs under a box.
    const crossings = ([x, y, w, h], node) => neighbours[node].flatMap((far) => {
      const near = points[node];
      const length = Math.hypot(far.x - near.x, far.y - near.y);
      return [10, 16, 24, 36, 50].filter((distance) => {
        const [px, py] = ["x", "y"].map((key) => near[key] + ((far[key] - near[key]) * distance) / length);
        return distance < length && px > x - 4 && px < x + w + 4 && py > y - 4 && py < y + h + 4;
      });
    }).length;
    return this.nodes.flatMap(({ name }, index) => {
      const [{ x, y }, w, h] = [points[index], ruler.measureText(name).width + 2, 14];
      const spots = [[7, -7], [-7 - w, -7], [-w / 2, -21], [-w / 2, 7], [5, -18], [5, 4], [-5 - w, -18], [-5 - w, 4]];
      const boxes = spots.map(([dx, dy]) => [x + dx, y + dy, w, h]).filter((box) => this.isFree(box) && isOwn(box, index));
      const [spot] = boxes.sort((a, b) => crossings(a, index) - crossings(b, index));
      if (!spot) return [];
      this.taken.push(spot);
      return [svg("text", { x: spot[0] + 1, y: spot[1] + 11 }, name)];
    });
  }
}
