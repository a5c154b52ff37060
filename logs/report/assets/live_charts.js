// A live run's charts on one time axis, under a row of marks. They zoom together, and show the replay's time.

// All charts have these margins, in pixels, so that a time lies at the same place in each.
const TIME_MARGIN = { l: 62, r: 14 };
// A click on a chart within this many pixels of a mark goes to the mark.
const SNAP_PIXELS = 5;
// With more marks than this, the Tab key skips them. The table has a button for each.
const MOST_TAB_STOPS = 12;

// Returns a key for each series of a chart, but none for a series that the title names. Plotly's own legend
// would take its room from the chart.
function seriesKeys({ title, series }) {
  return series.filter(({ name }) => name !== title).map(({ name, colour, line }) => {
    const style = `border-top: 2.5px ${line ? "dashed" : "solid"} ${content.colours[colour]}`;
    return el("span", { class: "series" }, el("i", { style }), ` ${name}`);
  });
}

class TimeCharts {
  constructor(moments, incidents) {
    const { duration, warmup, marks_note: note } = content.timeline;
    this.moments = moments;
    this.state = moments.state;
    this.range = [0, duration];
    this.marks = [...incidents];
    if (warmup) this.marks.unshift({ kind: "warmup", time: warmup, frame: moments.frameNear(warmup) });

    $("timeline").hidden = false;
    $("timeline-hint").textContent = `Click a chart or a mark to see that moment in the replay. ${note}`;
    this.unzoom = el("button", { hidden: "", onclick: () => this.zoom([0, duration]) }, "Show the whole run");
    $("timeline-key").append(...this.keys(), this.unzoom);
    this.buttons = this.marks.map((mark) => this.button(mark));
    $("marks").append(...this.buttons);
    $("marks").hidden = !this.marks.length;
    this.views = content.lead.map((chart) => this.view(chart));
    this.state.listeners.push(() => this.placeCursors());
    this.placeMarks();
  }

  // Returns a key for each kind of mark that the charts have.
  keys() {
    const kinds = Object.keys(KINDS).filter((kind) => this.marks.some((mark) => mark.kind === kind));
    const keys = kinds.map((kind) => el("span", { class: "key" }, signOf(kind), ` ${KINDS[kind].name}`));
    const outage = el("span", { class: "key" }, el("i", { class: "outage" }), " Links down");
    return kinds.includes("fail") ? [outage, ...keys] : keys;
  }

  button({ kind, time, frame, subject }) {
    const label = `${KINDS[kind].name} at time ${timeText(time)}${subject ? `: ${subject}` : ""}`;
    const tabindex = this.marks.length > MOST_TAB_STOPS ? -1 : 0;
    const onclick = () => this.moments.show(frame);
    return el("button", { title: label, "aria-label": label, tabindex, onclick }, signOf(kind));
  }

  // Adds a chart's place to the page. To the keyboard it is a slider over the run's time.
  view(chart) {
    const isLast = chart === content.lead.at(-1);
    const plot = el("div", { style: `height: ${isLast ? 165 : 145}px` });
    const cursor = el("div", { class: "cursor", hidden: "" });
    const holder = el("div", {
      class: "time-chart",
      tabindex: 0,
      role: "slider",
      "aria-label": `${chart.title}. The arrow keys choose a time, and Enter shows it in the replay.`,
      "aria-valuemin": 0,
      "aria-valuemax": content.timeline.duration,
      // The click that Plotly makes of a tap does not say where it was.
      onpointerdown: ({ clientX }) => { this.pressedX = clientX; },
      onclick: ({ target }) => this.click(target, this.pressedX),
      onkeydown: (event) => this.press(event),
    }, plot, cursor);
    $("time-charts").append(el("div", { class: "legend" }, el("h3", {}, chart.title), ...seriesKeys(chart)), holder);
    return { chart, isLast, holder, plot, cursor };
  }

  async draw() {
    for (const { chart, isLast, plot } of this.views) {
      await drawChart(plot, chart, (figure) => this.align(figure, isLast));
      plot.on("plotly_afterplot", () => this.placeCursors());
      plot.on("plotly_relayout", (change) => {
        if ("xaxis.range[0]" in change) this.zoom([change["xaxis.range[0]"], change["xaxis.range[1]"]]);
      });
    }
    this.placeCursors();
  }

  // Fits one of Plotly's figures to the common time axis. Its keys are on the page above it.
  align({ traces, layout, config }, isLast) {
    Object.assign(layout.margin, TIME_MARGIN, { t: 4 });
    Object.assign(layout.xaxis, { range: [...this.range], minallowed: 0, maxallowed: content.timeline.duration });
    delete layout.xaxis.dtick;
    if (!isLast) delete layout.xaxis.title;
    Object.assign(layout.yaxis, { fixedrange: true, automargin: false });
    Object.assign(layout, { hovermode: "x", showlegend: false });
    // The first series is the main one, so the others are drawn thinner, and under it.
    for (const trace of traces.slice(1)) trace.line.width = 1.2;
    traces.reverse();
    for (const trace of traces) trace.hovertemplate &&= "%{y}<extra></extra>";
    // The first of two clicks has already left for the replay.
    Object.assign(config, { doubleClick: false, showTips: false, showAxisDragHandles: false });
  }

  zoom(range) {
    this.range = range;
    this.unzoom.hidden = range[0] <= 0 && range[1] >= content.timeline.duration;
    for (const { plot } of this.views) Plotly.relayout(plot, { "xaxis.range": [...range] });
    this.placeMarks();
  }

  // Returns how far a time lies along the time axis: 0 at its left end, and 1 at its right.
  share(time) {
    const [first, last] = this.range;
    return (time - first) / (last - first);
  }

  // Puts an element at a time along the axis, or hides it if that time is out of sight.
  place(element, time) {
    const share = this.share(time);
    const { l: left, r: right } = TIME_MARGIN;
    element.hidden = share < 0 || share > 1;
    element.style.left = `calc(${left}px + (100% - ${left + right}px) * ${share})`;
  }

  placeMarks() {
    for (const [index, { time }] of this.marks.entries()) this.place(this.buttons[index], time);
  }

  // Draws a line down each chart at the replay's time.
  placeCursors() {
    for (const { holder, plot, cursor } of this.views) {
      holder.setAttribute("aria-valuenow", this.state.time);
      const area = plot.querySelector(".nsewdrag");
      if (!area) continue;
      cursor.style.top = `${area.getAttribute("y")}px`;
      cursor.style.height = `${area.getAttribute("height")}px`;
      this.place(cursor, this.state.time);
    }
  }

  // Goes to the time under a click, or to a mark that is next to it.
  click(target, clientX) {
    if (!target.matches(".nsewdrag")) return;
    const { left, width } = target.getBoundingClientRect();
    const distance = ({ time }) => Math.abs(left + width * this.share(time) - clientX);
    const [mark] = this.marks.filter((one) => distance(one) <= SNAP_PIXELS).sort((a, b) => distance(a) - distance(b));
    const [first, last] = this.range;
    this.moments.show(mark?.frame ?? this.moments.frameNear(first + ((last - first) * (clientX - left)) / width));
  }

  // The arrow keys move the replay along the time axis, and Enter brings it into view.
  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Enter") this.moments.show(this.state.frame);
    else if (event.key === "ArrowRight") this.step(1, event.shiftKey);
    else if (event.key === "ArrowLeft") this.step(-1, event.shiftKey);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  // Moves the replay a short or a long way along the axis, and at least to the next time that has a frame.
  step(sign, isLong) {
    const { frames, time } = this.state;
    const [first, last] = this.range;
    let frame = this.moments.frameNear(time + (sign * (last - first)) / (isLong ? 10 : 100));
    if (frames.time[frame] === time) {
      const neighbour = sign > 0 ? frames.time[frame + 1] : frames.time.findLast((other) => other < time);
      frame = this.moments.frameNear(neighbour ?? time);
    }
    this.moments.player.jump(frame);
  }
}
