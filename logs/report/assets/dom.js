// Functions that build the page's elements. Users' text only ever enters the page as text nodes.

// All that the report shows, as the Python code in this package has prepared it.
const content = JSON.parse(document.getElementById("content").textContent);
const $ = (id) => document.getElementById(id);

// Gives an element its attributes and children, and returns it. A name such as `onclick` sets a handler.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

// Builds an HTML element.
function el(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

// Builds an SVG element.
function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const wholeFormat = new Intl.NumberFormat("en");
const largeFormat = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

// Formats a whole number as it is, a large one with two decimals, and a small one with four digits.
function number(value) {
  if (Number.isInteger(value)) return wholeFormat.format(value);
  if (Math.abs(value) >= 10) return largeFormat.format(value);
  return String(Number(value.toPrecision(4)));
}

const timeFormat = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });

// Formats a time with up to six digits, which tell apart the moments of a long run.
const timeText = (time) => timeFormat.format(time);

// Builds a table whose first `words` columns are aligned as text. Cells are numbers, text or elements.
function table(columns, rows, words = 1) {
  const alignment = (column) => (column < words ? "words" : "");
  const heading = (name, column) => el("th", { class: alignment(column) }, name);
  const cell = (value, column) => {
    // On a phone, each cell is shown beside its column's label.
    const label = columns[column].dataset?.label ?? columns[column];
    const shown = typeof value === "number" ? number(value) : value;
    return el("td", { class: alignment(column), "data-column": label }, shown);
  };
  return el(
    "table",
    { class: columns.length > 3 ? "wide" : "" },
    el("thead", {}, el("tr", {}, ...columns.map(heading))),
    el("tbody", {}, ...rows.map((row) => el("tr", {}, ...row.map(cell)))),
  );
}

// Builds a box with a title and any note. A `wide` box spans the whole page.
function box({ title, note, wide }, body) {
  const noteLine = note ? el("p", { class: "quiet" }, note) : "";
  return el("section", { class: wide ? "box whole" : "box" }, el("h2", {}, title), noteLine, body);
}

// Returns the names of the first few links, and how many more there are.
function linkNames(links, most = 6) {
  const names = links.slice(0, most).map((link) => link.id).join(", ");
  return links.length > most ? `${names} and ${number(links.length - most)} more` : names;
}

// Counts how many of the sorted `values` are at most `limit`, by binary search.
function countUpTo(values, limit) {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
