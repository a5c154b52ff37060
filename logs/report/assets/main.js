// Fills the page: the answer first, then the replay, the charts and the tables.

function card({ label, value, note }) {
  return el(
    "div",
    { class: "box" },
    el("p", { class: "quiet" }, label),
    el("p", { class: "figure" }, value),
    el("p", { class: "quiet" }, note),
  );
}

function answerBox(answer) {
  const { columns, rows, words, empty } = answer;
  const body = rows.length ? table(columns, rows, words) : el("p", {}, empty);
  return box(answer, el("div", { class: "scroll" }, body));
}

// Fills the cards, notes and tables whose ids start with `prefix`.
function showFindings(prefix, { cards, notes, answers }) {
  $(`${prefix}cards`).append(...cards.map(card));
  $(`${prefix}notes`).append(...notes.map((note) => el("p", {}, note)));
  $(`${prefix}answers`).append(...answers.map(answerBox));
}

// Lays the page out for a network that has no map: the tables take its place.
function leaveOutMap() {
  $("map-side").hidden = true;
  $("picker").hidden = true;
  $("hint").textContent = "Click a name here or in the table below.";
  $("stage").classList.add("no-map");
  $("tables").before($("replay"));
}

// Sets up the views of a run, which all follow one state, and shows the end of the run.
// Returns the player.
function showReplay(run) {
  $("replay").hidden = false;
  $("tables").hidden = false;
  const state = new State(run);
  if (content.maps) new UtilisationMaps(state, content.maps);
  if (run.map) new NetworkMap(state);
  else leaveOutMap();
  new Panel(state);
  const player = new Player(state);
  state.goTo(state.last);
  new Tables(state);
  return player;
}

// Draws the first group of the charts that do not lead. A menu chooses among a study's groups.
function showOtherCharts() {
  const groups = [...new Set(content.charts.map((chart) => chart.group))];
  const showGroup = (group) => {
    const charts = content.charts.filter((chart) => chart.group === group);
    return showCharts($("charts"), charts);
  };
  const menu = $("against").querySelector("select");
  menu.append(...groups.map((group) => el("option", {}, group)));
  menu.onchange = () => showGroup(groups[menu.selectedIndex]);
  $("against").hidden = groups.length < 2;
  return showGroup(groups[0]);
}

$("title").textContent = content.title;
$("subtitle").textContent = content.subtitle;
showFindings("", content);
// A plan's report leads with its traffic, so its market has a part of its own.
$("market").hidden = !content.market;
if (content.market) showFindings("market-", content.market);
const player = content.run && showReplay(content.run);
await Promise.all([content.timeline ? showLiveRun(player) : showCharts($("lead"), content.lead), showOtherCharts()]);
document.body.dataset.ready = "true";
