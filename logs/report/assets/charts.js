// Draws the charts that the report describes, with Plotly.

// Escapes a label, since Plotly reads a little HTML in it, and formulas between dollar signs.
function plain(value) {
  if (typeof value !== "string") return value;
  return value.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;").replace(/\$/g, "&#36;");
}

// Cuts the middle out of names longer than `most`. They are numbered if that would make two alike.
function shortened(names, most) {
  const cut = names.map((name) => (
    name.length > most ? `${name.slice(0, most / 2)}…${name.slice(1 - most / 2)}` : name
  ));
  const hasEqualNames = new Set(cut).size < cut.length;
  return cut.map((name, index) => plain(hasEqualNames ? `${index + 1}. ${name}` : name));
}

// Returns how a series of lines or points is drawn. Its markers get smaller as they get more numerous.
function pointStyle(chart, series, index, color) {
  const isFew = series.x.length < 50;
  let mode = "lines";
  if (chart.kind === "points") mode = "markers";
  else if (chart.kind === "lines" && isFew) mode = "lines+markers";

  let size = 3.5;
  if (isFew) size = 7;
  else if (chart.wide && series.x.length < 600) size = 5;

  // Once the colours are used up, they come round again with dashes.
  const dash = ["solid", "dash", "dot"][Math.floor(index / content.colours.length) % 3];
  const style = { mode, marker: { color, size, symbol: index % 5 }, line: { color, width: 1.8, dash } };
  if (series.error) style.error_y = { array: series.error, color, thickness: 1.3 };
  return style;
}

// Returns Plotly's trace for one series. `categories` are the names along the x axis, or null for numbers.
function traceOf(chart, series, index, categories) {
  const color = content.colours[series.colour ?? index % content.colours.length];
  // The points of one category stand a little apart, so that none hides another.
  const shift = chart.kind === "points" ? (index - (chart.series.length - 1) / 2) * 0.12 : 0;
  const x = categories ? series.x.map((name) => categories.indexOf(name) + shift) : series.x;
  const { y } = series;
  const name = shortened(chart.series.map((one) => one.name), 36)[index];
  const common = { name, hovertext: series.x.map(plain), marker: { color } };
  const hovertemplate = `%{hovertext}: %{${chart.kind === "ranking" ? "x" : "y"}}<extra></extra>`;

  if (chart.kind === "ranking") return { ...common, hovertemplate, type: "bar", orientation: "h", x: y, y: x };
  if (chart.kind === "bars") return { ...common, hovertemplate, type: "bar", x, y };
  if (series.line) {
    return { ...common, hoverinfo: "y", x, y, mode: "lines", line: { color, width: 1.4, dash: series.line } };
  }
  return { ...common, hovertemplate, x, y, ...pointStyle(chart, series, index, color) };
}

// Returns the ticks and range of the axis of x values, which are categories, sessions or plain numbers.
function ticksOf(chart, categories) {
  if (categories) {
    const range = [-0.6, categories.length - 0.4];
    if (chart.kind === "ranking") range.reverse();
    return { tickvals: [...categories.keys()], ticktext: shortened(categories, 22), range, showgrid: false };
  }
  if (chart.dividers?.length) {
    const sessions = chart.dividers.length + 1;
    return { range: [0.5, sessions + 0.5], tick0: 0, dtick: sessions > 12 ? 5 : 1, showgrid: false };
  }
  // Plotly would put ticks between a few whole numbers.
  const xs = chart.series.flatMap((series) => series.x);
  return xs.every(Number.isInteger) && Math.max(...xs) - Math.min(...xs) < 8 ? { dtick: 1 } : {};
}

// Returns Plotly's two axes. A ranking lies on its side.
function axesOf(chart, categories) {
  const axis = (label) => ({
    title: { text: plain(label), standoff: 8 },
    automargin: true,
    ticklabelstandoff: 4,
    gridcolor: "#eceff3",
    zeroline: false,
  });
  const along = { ...axis(chart.x_label), ...ticksOf(chart, categories) };
  const across = axis(chart.y_label);
  if (chart.corners?.length) {
    Object.assign(along, { visible: false, range: [-0.15, 1.15] });
    Object.assign(across, { visible: false, range: [-0.1, 0.96], scaleanchor: "x" });
  }
  if (chart.from_zero) across.rangemode = "tozero";
  if (chart.percent) across.tickformat = ".2~%";
  const ys = chart.series.flatMap((series) => series.y);
  const isFlat = ys.every((y) => y === ys[0]);
  if (isFlat && ys[0] > 0 && !chart.series[0].error) across.range = [0, 1.1 * ys[0]];
  return chart.kind === "ranking" ? { xaxis: across, yaxis: along } : { xaxis: along, yaxis: across };
}

// Returns what is drawn behind the series: outages, the ends of sessions and of the warm-up, marks, and a
// game's triangle.
function shapesOf({ spans, dividers, marks, warmup, corners }) {
  const upright = (x0, x1, style) => (
    { type: x0 === x1 ? "line" : "rect", x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", ...style }
  );
  // The outline keeps a very short outage visible.
  const outline = { color: "rgba(213,94,0,.4)", width: 1 };
  const outage = { fillcolor: "rgba(213,94,0,.16)", line: outline, name: "Links down" };
  const shapes = [
    ...(spans ?? []).map(([from, to], index) => upright(from, to, { ...outage, showlegend: index === 0 })),
    ...(dividers ?? []).map((x) => upright(x, x, { line: { color: "#d0d7df", width: 1 } })),
    ...(marks ?? []).map(([x, name], index) => (
      upright(x, x, { line: { color: content.colours[1], width: 2 }, name: plain(name), showlegend: index === 0 })
    )),
  ];
  if (warmup) shapes.push(upright(warmup, warmup, { line: { color: "#56616e", width: 1.3, dash: "dot" } }));
  if (corners?.length) {
    const path = `M${corners.map(([x, y]) => `${x},${y}`).join("L")}Z`;
    shapes.push({ type: "path", path, layer: "below", line: { color: "#aab3bd", width: 1 } });
  }
  return shapes;
}

// Returns the arrows of a game's dynamics, and the names at the corners of its triangle.
function annotationsOf({ arrows, corners }) {
  const arrow = { axref: "x", ayref: "y", text: "", arrowhead: 2, arrowwidth: 1.2, arrowcolor: "#56616e" };
  return [
    ...(arrows ?? []).map(([ax, ay, x, y]) => ({ ax, ay, x, y, ...arrow })),
    ...(corners ?? []).map(([x, y, name]) => (
      { x, y, text: shortened([name], 26)[0], showarrow: false, yshift: y ? 14 : -14 }
    )),
  ];
}

// The library takes longer to start than the rest of the page, so it waits until that has been painted.
const library = new Promise((resume) => {
  requestAnimationFrame(() => setTimeout(resume));
  setTimeout(resume, 1000);  // A tab in the background is not painted.
}).then(() => document.head.append(el("script", {}, $("library").textContent)));

// Draws a chart. `adjust` may change Plotly's traces, layout and settings first.
async function drawChart(target, chart, adjust = () => {}) {
  await library;
  const xs = chart.series.flatMap((series) => series.x);
  const categories = typeof xs[0] === "string" ? [...new Set(xs)] : null;
  const traces = chart.series.map((series, index) => traceOf(chart, series, index, categories));
  // A lone series of data needs no entry in the legend, though the reference lines beside it do.
  const data = chart.series.filter(({ line }) => !line);
  if (data.length === 1 && data[0] === chart.series[0]) traces[0].showlegend = false;
  const shapes = shapesOf(chart);
  const layout = {
    ...axesOf(chart, categories),
    shapes,
    annotations: annotationsOf(chart),
    margin: { l: 10, r: 12, t: 10, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2430" },
    showlegend: traces.length + shapes.length > 1,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", itemsizing: "constant", maxheight: 0.8 },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  const config = { displayModeBar: false, responsive: true };
  adjust({ traces, layout, config });
  return Plotly.react(target, traces, layout, config);
}

// Fills `holder` with charts. They are drawn one at a time, so that the page answers meanwhile.
async function showCharts(holder, charts) {
  const height = ({ series, arrows }) => {
    if (holder === $("lead") || arrows?.length) return 370;
    const legend = series.length > 4 ? 20 * series.length : 0;
    return 270 + legend;
  };
  const targets = charts.map((chart) => el("div", { style: `height: ${height(chart)}px` }));
  for (const old of holder.querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
  holder.replaceChildren(...charts.map((chart, index) => box(chart, targets[index])));
  for (const [index, chart] of charts.entries()) {
    await new Promise((resume) => setTimeout(resume));
    if (targets[index].isConnected) await drawChart(targets[index], chart);
  }
}
