// What all maps share: where nodes, links and names go, and zooming.

// Measures the width of labels.
const ruler = el("canvas").getContext("2d");
ruler.font = "11px system-ui, sans-serif";

const LABEL_HEIGHT = 14;
const ZOOM_STEP = 1.6;
// Zooming in and out again may end a rounding error above 1, which still counts as the whole map.
const WHOLE_MAP = 1.01;

// Returns the least and the greatest coordinates of the nodes.
function extent(nodes) {
  const xs = nodes.map((node) => node.x);
  const ys = nodes.map((node) => node.y);
  return { left: Math.min(...xs), right: Math.max(...xs), bottom: Math.min(...ys), top: Math.max(...ys) };
}

// Returns the distance from a rectangle to a point, which is 0 if the point is inside.
function distanceTo([x, y, width, height], point) {
  const across = Math.max(x - point.x, 0, point.x - x - width);
  const down = Math.max(y - point.y, 0, point.y - y - height);
  return Math.hypot(across, down);
}

function overlap([x, y, width, height], [otherX, otherY, otherWidth, otherHeight]) {
  return x < otherX + otherWidth && otherX < x + width && y < otherY + otherHeight && otherY < y + height;
}

// Measures how much of a node's links runs under a rectangle, by counting points along them.
function pointsCovered([x, y, width, height], node, neighbours) {
  let count = 0;
  for (const neighbour of neighbours) {
    const length = Math.hypot(neighbour.x - node.x, neighbour.y - node.y);
    for (const distance of [10, 16, 24, 36, 50].filter((distance) => distance < length)) {
      const pointX = node.x + ((neighbour.x - node.x) * distance) / length;
      const pointY = node.y + ((neighbour.y - node.y) * distance) / length;
      if (pointX > x - 4 && pointX < x + width + 4 && pointY > y - 4 && pointY < y + height + 4) count++;
    }
  }
  return count;
}

// Zooms and pans some maps as one. Each frame holds one map's svg, and `draw` fills them all.
class Viewport {
  constructor(frames, draw) {
    this.zoom = 1;
    this.x = 0;
    this.y = 0;
    this.draw = draw;
    this.maps = frames.map((frame) => frame.querySelector("svg"));
    const button = (label, sign, factor) => (
      el("button", { "aria-label": label, onclick: () => this.zoomBy(factor) }, sign)
    );
    for (const [index, frame] of frames.entries()) {
      const buttons = [button("Zoom in", "+", ZOOM_STEP), button("Zoom out", "−", 1 / ZOOM_STEP)];
      frame.append(el("div", { class: "zoom" }, ...buttons));
      this.maps[index].onpointermove = (event) => this.drag(event);
    }
    new ResizeObserver(draw).observe(frames[0]);
  }

  zoomBy(factor) {
    this.zoom = Math.max(1, this.zoom * factor);
    const isZoomed = this.zoom >= WHOLE_MAP;
    this.x = isZoomed ? this.x * factor : 0;
    this.y = isZoomed ? this.y * factor : 0;
    for (const map of this.maps) map.classList.toggle("zoomed", isZoomed);
    this.draw();
  }

  drag({ buttons, movementX, movementY }) {
    if (!buttons || this.zoom < WHOLE_MAP || !(movementX || movementY)) return;
    this.x += movementX;
    this.y += movementY;
    this.draw();
  }
}

// Places a network's nodes, links and names in the pixels of a viewport.
class Drawing {
  constructor({ nodes, links }, view) {
    const { width, height } = view.maps[0].getBoundingClientRect();
    Object.assign(this, { nodes, links, width, height });
    const { left, right, bottom, top } = extent(nodes);
    // The margins leave room for the names of the outermost nodes.
    const widthScale = (width - 110) / (right - left || 1e-9);
    const heightScale = (height - 56) / (top - bottom || 1e-9);
    const scale = view.zoom * Math.min(widthScale, heightScale);
    this.points = nodes.map(({ x, y }) => ({
      x: width / 2 + view.x + (x - (left + right) / 2) * scale,
      y: height / 2 + view.y - (y - (bottom + top) / 2) * scale,
    }));
    // Lines get thinner as the links get more crowded.
    this.thickness = Math.max(1.4, Math.min(4.5, (view.zoom * width) / 22 / Math.sqrt(links.length)));
    // No label may cover these rectangles: the zoom buttons, the nodes, and later other labels.
    this.taken = [[width - 46, 0, 46, 84], ...this.points.map(({ x, y }) => [x - 4, y - 4, 8, 8])];
  }

  // Returns each link's curve. Parallel links bow apart by `gap`, or less if they are many.
  curves(gap) {
    const bundles = new Map();
    for (const link of this.links) {
      const pair = [link.from, link.to].sort().join();
      bundles.set(pair, [...(bundles.get(pair) ?? []), link]);
    }
    const widestBundle = Math.min(140, this.width / 5);
    return [...bundles.values()].flatMap((bundle) => {
      const spacing = Math.min(gap, widestBundle / bundle.length);
      const middle = (bundle.length - 1) / 2;
      return bundle.map((link, index) => this.curve(link, (index - middle) * spacing));
    });
  }

  // Returns a link's curve, whose middle lies `bow` pixels to one side of the straight line.
  // Its `at` gives the point at some share of the way, and its `arrow` a one-way link's arrowhead there.
  curve(link, bow) {
    const start = this.points[link.from];
    const end = this.points[link.to];
    const length = Math.hypot(end.x - start.x, end.y - start.y) || 1;
    const unitX = (end.x - start.x) / length;
    const unitY = (end.y - start.y) / length;
    const offset = bow * (link.from < link.to ? 1 : -1);
    // A place is given by its distances from the middle of the straight line, along it and across it.
    const pixel = (along, across) => [
      (start.x + end.x) / 2 + unitX * along - unitY * across,
      (start.y + end.y) / 2 + unitY * along + unitX * across,
    ];
    const placeAt = (share) => [(share - 0.5) * length, 4 * share * (1 - share) * offset];
    const arrow = (size, share) => {
      if (!content.run.directed || length <= 30) return "";
      const [along, across] = placeAt(share);
      const corners = [
        pixel(along - size, across - size),
        pixel(along + size / 2, across),
        pixel(along - size, across + size),
      ];
      return ` M${corners.join(" L")}`;
    };
    const line = `M${start.x} ${start.y} Q${pixel(0, 2 * offset)} ${end.x} ${end.y}`;
    return { link, length, line, arrow, at: (share) => pixel(...placeAt(share)) };
  }

  dots() {
    return this.points.map(({ x, y }, index) => (
      svg("circle", { cx: x, cy: y, r: this.thickness + 0.5 }, svg("title", {}, this.nodes[index].name))
    ));
  }

  // Says whether a rectangle lies inside the map, and covers nothing that is taken.
  isFree(rectangle) {
    const [x, y, width, height] = rectangle;
    const isInside = x > 1 && y > 1 && x + width < this.width - 1 && y + height < this.height - 1;
    return isInside && !this.taken.some((other) => overlap(rectangle, other));
  }

  // Says whether a rectangle is clearly nearer to this node than to any other.
  belongsTo(rectangle, node) {
    const own = distanceTo(rectangle, node);
    return this.points.every((other) => other === node || distanceTo(rectangle, other) > own + 2);
  }

  // Puts each name on the clearest free spot around its node. A name with none appears on zooming in.
  names() {
    const neighbours = this.points.map(() => []);
    for (const { from, to } of this.links) {
      neighbours[from].push(this.points[to]);
      neighbours[to].push(this.points[from]);
    }
    return this.nodes.flatMap(({ name }, index) => {
      const node = this.points[index];
      const width = ruler.measureText(name).width + 2;
      // The spots are to the right, to the left, above, below, and then at the four corners.
      const offsets = [
        [7, -7], [-7 - width, -7], [-width / 2, -21], [-width / 2, 7],
        [5, -18], [5, 4], [-5 - width, -18], [-5 - width, 4],
      ];
      const covered = (spot) => pointsCovered(spot, node, neighbours[index]);
      const [best] = offsets
        .map(([right, down]) => [node.x + right, node.y + down, width, LABEL_HEIGHT])
        .filter((spot) => this.isFree(spot) && this.belongsTo(spot, node))
        .sort((a, b) => covered(a) - covered(b));
      if (!best) return [];
      this.taken.push(best);
      return [svg("text", { x: best[0] + 1, y: best[1] + 11 }, name)];
    });
  }
}
