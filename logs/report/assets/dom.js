// Small builders. Users' text only ever enters the page as text nodes.

const content = JSON.parse(document.getElementById("content").textContent);
const $ = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const wholeFormat = new Intl.NumberFormat("en");
const largeFormat = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

function number(value) {
  if (Number.isInteger(value)) return wholeFormat.format(value);
  return Math.abs(value) >= 10 ? largeFormat.format(value) : String(Number(value.toPrecision(4)));
}

// A table whose first `words` columns are text. Cells are numbers, text or elements.
function table(columns, rows, words = 1) {
  const kind = (column) => (column < words ? "words" : "");
  const label = (column) => columns[column].dataset?.label ?? columns[column];
  const cell = (value, column) =>
    el("td", { class: kind(column), "data-column": label(column) }, typeof value === "number" ? number(value) : value);
  return el(
    "table",
    { class: columns.length > 3 ? "wide" : "" },
    el("thead", {}, el("tr", {}, ...columns.map((name, column) => el("th", { class: kind(column) }, name)))),
    el("tbody", {}, ...rows.map((row) => el("tr", {}, ...row.map(cell)))),
  );
}

// A titled box, with any note, across the whole page if it is wide.
const box = ({ title, note, wide }, body) =>
  el("section", { class: wide ? "box whole" : "box" }, el("h2", {}, title), note ? el("p", { class: "quiet" }, note) : "", body);

// How many of the sorted `values` are at most `limit`.
function countUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
