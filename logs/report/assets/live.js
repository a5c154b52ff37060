// What is special to a live run's page: it leads with time, and whatever has a time leads to the replay.

// The name and the sign of each kind of mark.
const KINDS = {
  fail: { name: "Failure", sign: "▼" },
  repair: { name: "Repair", sign: "▲" },
  shock: { name: "Shock", sign: "◆" },
  warmup: { name: "Warm-up ends", sign: "┊" },
};

const signOf = (kind) => el("span", { class: `sign ${kind}`, "aria-hidden": true }, KINDS[kind].sign);

// Moves the replay to moments of the run, and brings it into view.
class Moments {
  constructor(player) {
    this.player = player;
    this.state = player.state;
  }

  // Returns the frame whose time is nearest. Of several at one time it is the last, after any auction then.
  frameNear(time) {
    const times = this.state.frames.time;
    const before = Math.max(0, countUpTo(times, time) - 1);
    const isNextNearer = times[before + 1] - time < time - times[before];
    return isNextNearer ? countUpTo(times, times[before + 1]) - 1 : before;
  }

  show(frame) {
    this.player.jump(frame);
    $("replay").focus({ preventScroll: true });
    $("replay").scrollIntoView();
  }
}

// Gives the replay a box that shows the time and takes another. With no LSPs it has no rounds or revenue.
function addClock(player) {
  const { state } = player;
  const { pooled } = content.run;
  $("time").parentElement.hidden = false;
  $("time").max = content.timeline.duration;
  $("time").onchange = () => {
    player.pause();
    state.goToTime(Number($("time").value));
  };
  state.listeners.push(() => {
    $("time").value = Number(state.time.toPrecision(6));
  });

  $("round").parentElement.hidden = pooled;
  $("revenue").hidden = pooled;
  $("picker").hidden = pooled;
  $("revenue-label").textContent = pooled ? "The network" : "Expected revenue of the LSPs";
  if (pooled) $("hint").textContent = "Click a link on the map.";
}

// Ends the page with the plan of LSPs.
function showPlan(plan) {
  $("plan").hidden = false;
  showFindings("plan-", plan);
  return showCharts($("plan-charts"), plan.charts);
}

async function showLiveRun(player) {
  const incidents = content.timeline.incidents.map(
    ([kind, time, frame, isMarked, subject, outage, dropped, recovery]) => (
      { kind, time, frame, isMarked, subject, outage, dropped, recovery }
    ),
  );
  const shocks = incidents.filter(({ kind }) => kind === "shock");
  player.state.frames.shock = Object.fromEntries(shocks.map(({ frame, subject }) => [frame, subject]));

  const moments = new Moments(player);
  $("answers").before($("replay"));
  addClock(player);
  if (incidents.length) new IncidentTable(moments, incidents);
  const charts = new TimeCharts(moments, incidents.filter(({ isMarked }) => isMarked));
  player.state.changed();
  await Promise.all([charts.draw(), content.plan && showPlan(content.plan)]);
}
