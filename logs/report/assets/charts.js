// Draws the charts that the report describes, with Plotly.

// Plotly reads a little HTML, and formulas between dollar signs, in its labels.
const plain = (value) =>
  typeof value === "string" ? value.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;").replace(/\$/g, "&#36;") : value;

// Long names lose their middle. They are numbered if that would make two alike.
function shortened(names, most) {
  const cut = names.map((name) => (name.length > most ? `${name.slice(0, most / 2)}…${name.slice(1 - most / 2)}` : name));
  return cut.map((name, index) => plain(new Set(cut).size < cut.length ? `${index + 1}. ${name}` : name));
}

function traceOf(chart, series, index, names) {
  const color = content.colours[series.colour ?? index % content.colours.length];
  const apart = names && chart.kind === "points" ? (index - (chart.series.length - 1) / 2) * 0.12 : 0;
  const x = names ? series.x.map((name) => names.indexOf(name) + apart) : series.x;
  const common = { name: shortened(chart.series.map(({ name }) => name), 36)[index], hovertext: series.x.map(plain), marker: { color } };
  const hovertemplate = `%{hovertext}: %{${chart.kind === "ranking" ? "x" : "y"}}<extra></extra>`;
  if (chart.kind === "ranking") return { ...common, hovertemplate, type: "bar", orientation: "h", x: series.y, y: x };
  if (chart.kind === "bars") return { ...common, hovertemplate, type: "bar", x, y: series.y };
  if (series.line) return { ...common, hoverinfo: "y", x, y: series.y, mode: "lines", line: { color, width: 1.4, dash: series.line } };
  const few = x.length < 50;
  return {
    ...common,
    hovertemplate,
    x,
    y: series.y,
    mode: chart.kind === "points" ? "markers" : few && chart.kind === "lines" ? "lines+markers" : "lines",
    marker: { color, size: few ? 7 : chart.wide && x.length < 600 ? 5 : 3.5, symbol: index % 5 },
    line: { color, width: 1.8, dash: ["solid", "dash", "dot"][Math.floor(index / content.colours.length) % 3] },
    ...(series.error && { error_y: { array: series.error, color, thickness: 1.3 } }),
  };
}

function axesOf(chart, names) {
  const axis = (text) => ({ title: { text: plain(text), standoff: 8 }, automargin: true, ticklabelstandoff: 4, gridcolor: "#eceff3", zeroline: false });
  const [along, across] = [axis(chart.x_label), axis(chart.y_label)];
  const xs = chart.series.flatMap((series) => series.x);
  if (names) {
    const ticktext = shortened(names, 22);
    const range = [-0.6, names.length - 0.4];
    if (chart.kind === "ranking") range.reverse();
    Object.assign(along, { tickvals: names.map((_, index) => index), ticktext, range, showgrid: false });
  } else if (chart.dividers?.length) {
    const sessions = chart.dividers.length + 1;
    Object.assign(along, { range: [0.5, sessions + 0.5], tick0: 0, dtick: sessions > 12 ? 5 : 1, showgrid: false });
  } else if (xs.every(Number.isInteger) && Math.max(...xs) - Math.min(...xs) < 8) along.dtick = 1;
  if (chart.corners?.length) {
    Object.assign(along, { visible: false, range: [-0.15, 1.15] });
    Object.assign(across, { visible: false, range: [-0.1, 0.96], scaleanchor: "x" });
  }
  if (chart.from_zero) across.rangemode = "tozero";
  if (chart.percent) across.tickformat = ".2~%";
  const ys = chart.series.flatMap((series) => series.y);
  if (ys.every((y) => y === ys[0]) && ys[0] > 0 && !chart.series[0].error) across.range = [0, 1.1 * ys[0]];
  return chart.kind === "ranking" ? { xaxis: across, yaxis: along } : { xaxis: along, yaxis: across };
}

// The library takes longer to start than the rest of the page, so it waits until that has been painted.
const library = new Promise((resume) => {
  requestAnimationFrame(() => setTimeout(resume));
  setTimeout(resume, 1000);  // A tab in the background is not painted.
}).then(() => document.head.append(el("script", {}, $("library").textContent)));

async function drawChart(target, chart) {
  await library;
  const xs = chart.series.flatMap((series) => series.x);
  const names = typeof xs[0] === "string" ? [...new Set(xs)] : null;
  const traces = chart.series.map((series, index) => traceOf(chart, series, index, names));
  const upright = (x0, x1, more) => ({ type: x0 === x1 ? "line" : "rect", x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", ...more });
  const shapes = [
    ...(chart.spans ?? []).map(([from, to], index) => (
      upright(from, to, { fillcolor: "rgba(213,94,0,.16)", line: { width: 0 }, name: "Links down", showlegend: index === 0 })
    )),
    ...(chart.dividers ?? []).map((x) => upright(x, x, { line: { color: "#d0d7df", width: 1 } })),
    ...(chart.marks ?? []).map(([x, name], index) => (
      upright(x, x, { line: { color: content.colours[1], width: 2 }, name: plain(name), showlegend: index === 0 })
    )),
  ];
  if (chart.series.filter(({ line }) => !line).length === 1 && !chart.series[0].line) traces[0].showlegend = false;
  const corners = chart.corners ?? [];
  if (corners.length) shapes.push({ type: "path", path: `M${corners.map(([x, y]) => `${x},${y}`).join("L")}Z`, layer: "below", line: { color: "#aab3bd", width: 1 } });
  const annotations = [
    ...(chart.arrows ?? []).map(([ax, ay, x, y]) => ({ ax, ay, x, y, axref: "x", ayref: "y", text: "", arrowhead: 2, arrowwidth: 1.2, arrowcolor: "#56616e" })),
    ...corners.map(([x, y, name]) => ({ x, y, text: shortened([name], 26)[0], showarrow: false, yshift: y ? 14 : -14 })),
  ];
  const layout = {
    ...axesOf(chart, names),
    shapes,
    annotations,
    margin: { l: 10, r: 12, t: 10, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2430" },
    showlegend: traces.length + shapes.length > 1,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", itemsizing: "constant", maxheight: 0.8 },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  return Plotly.react(target, traces, layout, { displayModeBar: false, responsive: true });
}

// One chart at a time, so that the page answers while they are drawn.
async function showCharts(holder, charts) {
  const height = ({ series, arrows }) => (holder === $("lead") || arrows?.length ? 370 : 270 + (series.length > 4 ? 20 * series.length : 0));
  const targets = charts.map((chart) => el("div", { style: `height: ${height(chart)}px` }));
  for (const old of holder.querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
  holder.replaceChildren(...charts.map((chart, index) => box(chart, targets[index])));
  for (const [index, chart] of charts.entries()) {
    await new Promise((resume) => setTimeout(resume));
    if (targets[index].isConnected) await drawChart(targets[index], chart);
  }
}
