// The market at one frame of the log. Moving applies or undoes the frames in between.
// `run.frames` has a column for each field of a frame, as frames.py writes them.

class State {
  constructor(run) {
    this.frames = run.frames;
    this.nodes = run.nodes.map(([name, x, y]) => ({ name, x, y }));
    // A link's `prices` are its unit prices at the frames in its `tradedAt`. It fails at the frames in
    // `failedAt`, and comes back at those in `repairedAt`.
    this.links = run.links.map(([id, from, to, capacity, shadow], index) => ({
      index, id, from, to, capacity, shadow, used: 0, down: false,
      lsps: [], tradedAt: [], prices: [], failedAt: [], repairedAt: [],
    }));
    for (const [column, list] of [["fail", "failedAt"], ["repair", "repairedAt"]]) {
      for (const [frame, links] of Object.entries(this.frames[column])) {
        for (const link of links) this.links[link][list].push(Number(frame));
      }
    }
    // Each buyer counts as a class of its own, after the classes of traffic.
    const firstBuyer = run.classes.length - run.buyers;
    this.aggregates = run.aggregates.map(([from, to, classIndex, load]) => (
      { from, to, trafficClass: run.classes[classIndex], buyer: classIndex >= firstBuyer, load, lsps: [] }
    ));
    this.lsps = run.frames.lsps.map(([aggregate, ...route]) => (
      { aggregate: this.aggregates[aggregate], route: route.map((link) => this.links[link]), bandwidth: 0 }
    ));
    for (const lsp of this.lsps) {
      lsp.aggregate.lsps.push(lsp);
      for (const link of lsp.route) link.lsps.push(lsp);
    }
    this.collectPrices();

    this.last = this.frames.round.length - 1;
    this.frame = -1;
    this.picked = { link: null, aggregates: [] };
    this.listeners = [];
  }

  // Gives each link its history of prices, from the trades or from the spot market's samples.
  collectPrices() {
    const record = (link, frame, price) => {
      link.tradedAt.push(frame);
      link.prices.push(price);
    };
    for (const frame of this.frames.trade.keys()) {
      const trade = this.tradeAt(frame);
      if (trade) trade.lsp.route.forEach((link, hop) => record(link, frame, trade.linkPrices[hop]));
    }
    for (const [frame, prices] of Object.entries(this.frames.spot ?? {})) {
      for (const link of this.links) record(link, Number(frame), prices[link.index]);
    }
  }

  // Applies a frame if `sign` is 1, and undoes it if `sign` is -1.
  apply(frame, sign) {
    // The changes are a flat list of pairs: an LSP's index, and its change in bandwidth.
    const changes = this.frames.changes[frame];
    for (let index = 0; index < changes.length; index += 2) {
      const lsp = this.lsps[changes[index]];
      const change = sign * changes[index + 1];
      lsp.bandwidth += change;
      for (const link of lsp.route) link.used += change;
    }
    for (const link of this.frames.fail[frame] ?? []) this.links[link].down = sign > 0;
    for (const link of this.frames.repair[frame] ?? []) this.links[link].down = sign < 0;
  }

  goTo(frame) {
    const target = Math.max(0, Math.min(this.last, frame));
    while (this.frame < target) this.apply(++this.frame, 1);
    while (this.frame > target) this.apply(this.frame--, -1);
    this.changed();
  }

  // Goes to the state that `xfg replay --until` gives: the round's last frame, short of any new session.
  goToRound(round) {
    let frame = Math.max(0, countUpTo(this.frames.round, round) - 1);
    while (this.frames.session[frame]) frame--;
    this.goTo(frame);
  }

  // Goes to the last frame that starts no later than `time`.
  goToTime(time) {
    this.goTo(countUpTo(this.frames.time, time) - 1);
  }

  // Selects a link, or some aggregates.
  pick(link, aggregates = []) {
    this.picked = { link, aggregates };
    this.changed();
  }

  changed() {
    for (const listener of this.listeners) listener();
  }

  get round() { return this.frames.round[this.frame]; }
  get time() { return this.frames.time?.[this.frame]; }
  get revenue() { return this.frames.revenue[this.frame]; }

  // Says where the replay stands: at which time, if time passes, and which round, if there are LSPs to trade.
  get moment() {
    const time = this.time === undefined ? [] : [`time ${timeText(this.time)}`];
    const round = content.run.pooled ? [] : [`round ${number(this.round)}`];
    return [...time, ...round].join(", ");
  }

  // Says since when a link that is down has been so, and until when it will be.
  outage(link) {
    const index = countUpTo(link.failedAt, this.frame) - 1;
    const { time } = this.frames;
    if (!time) return "down";
    const repair = link.repairedAt[index];
    const end = repair === undefined ? "the end" : timeText(time[repair]);
    return `down from time ${timeText(time[link.failedAt[index]])} to ${end}`;
  }

  get trade() { return this.tradeAt(this.frame); }

  tradeAt(frame) {
    const trade = this.frames.trade[frame];
    if (!trade) return null;
    const [lsp, change, quote, profit, linkQuotes, linkPrices] = trade;
    return { lsp: this.lsps[lsp], change, quote, profit, linkQuotes, linkPrices };
  }

  // Returns the link's latest unit price, or 0 if it has had none yet.
  price(link) { return link.prices[countUpTo(link.tradedAt, this.frame) - 1] ?? 0; }
  spare(link) { return link.down ? 0 : link.capacity - link.used; }

  name({ from, to, trafficClass }) {
    const ends = `${this.nodes[from].name} to ${this.nodes[to].name}`;
    return content.run.classes.length > 1 ? `${ends} (${trafficClass})` : ends;
  }
}

// Keeps the LSPs that have bandwidth at the present frame.
const held = (lsps) => lsps.filter((lsp) => lsp.bandwidth > 0);
const linksOf = (lsp) => lsp.route.map((link) => link.id).join(", ");

// Returns the names of the nodes on an LSP's route, as text.
function routeOf({ aggregate, route }) {
  const nodes = [aggregate.from];
  for (const { from, to } of route) nodes.push(from === nodes.at(-1) ? to : from);
  return nodes.map((node) => content.run.nodes[node][0]).join(" › ");
}
