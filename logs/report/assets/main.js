// Fills the page: the answer first, then the replay, the charts and the tables.

$("title").textContent = content.title;
$("subtitle").textContent = content.subtitle;

// A plan's traffic comes first, and its market has a part of its own.
function showFindings(prefix, { cards, notes, answers }) {
  $(`${prefix}cards`).append(...cards.map(({ label, value, note }) => (
    el("div", { class: "box" }, el("p", { class: "quiet" }, label), el("p", { class: "figure" }, value), el("p", { class: "quiet" }, note))
  )));
  $(`${prefix}notes`).append(...notes.map((note) => el("p", {}, note)));
  $(`${prefix}answers`).append(...answers.map((answer) => {
    const { columns, rows, words, empty } = answer;
    return box(answer, el("div", { class: "scroll" }, rows.length ? table(columns, rows, words) : el("p", {}, empty)));
  }));
}

showFindings("", content);
$("market").hidden = !content.market;
if (content.market) showFindings("market-", content.market);

if (content.run) {
  $("replay").hidden = $("tables").hidden = false;
  const state = new State(content.run);
  if (content.maps) new UtilisationMaps(state, content.maps);
  if (content.run.map) new NetworkMap(state);
  else {
    $("map-side").hidden = $("picker").hidden = true;
    $("hint").textContent = "Click a name here or in the table below.";
    $("stage").classList.add("no-map");
    $("tables").before($("replay"));
  }
  new Panel(state);
  new Player(state);
  state.goTo(state.last);
  new Tables(state);
}

const groups = [...new Set(content.charts.map((chart) => chart.group))];
const against = $("against").querySelector("select");
against.append(...groups.map((group) => el("option", {}, group)));
const showGroup = (group) => showCharts($("charts"), content.charts.filter((chart) => chart.group === group));
against.onchange = () => showGroup(groups[against.selectedIndex]);
$("against").hidden = groups.length < 2;
Promise.all([showCharts($("lead"), content.lead), showGroup(groups[0])]).then(() => { document.body.dataset.ready = "true"; });
