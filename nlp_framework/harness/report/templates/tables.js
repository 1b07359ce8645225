// Tables. Users' text enters the page only as text nodes and attribute values, never as HTML.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);
// A solver's name may be folded before its options.
const folded = (text) => text.split(/(?=\[)/).flatMap((part) => [element("wbr"), part]);
const label = (text) => element("span", { className: "name", title: text }, text);
const swatch = (s) => byId("legend").content.querySelectorAll(".swatch")[s].cloneNode(true);

function number(value, digits = 3) {
  if (value === null) return "";
  if (Number.isInteger(value) && Math.abs(value) < 1e7) return value.toLocaleString("en");
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e7 ? rounded.toExponential() : String(rounded);
}

// `key` is what the cell sorts by. Null sorts last in both directions.
function cell(content, key, properties = {}, tag = "td") {
  const made = element(tag, properties, ...[content].flat());
  if (key !== null) made.dataset.key = key;
  return made;
}

const numberCell = (value = null, digits = 3) => cell(number(value, digits), value);
const textCell = (text, className = "text") => cell(text, text, { className });
const heading = (content, className = "") =>
  element("th", { scope: "col", className }, element("button", { type: "button" }, content));

function fill(table, headings, rows) {
  table.replaceChildren(element("thead", {}, element("tr", {}, ...headings)), element("tbody"));
  for (const row of rows) table.tBodies[0].append(element("tr", {}, ...row));
  return table;
}

const collator = new Intl.Collator("en", { numeric: true });

function sortBy(header, direction) {
  const table = header.closest("table");
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction);
  const sign = direction === "ascending" ? 1 : -1;
  const rows = [...table.tBodies[0].rows].map((row) => [row.cells[header.cellIndex].dataset.key, row]);
  const textual = header.classList.contains("text");
  rows.sort(([a], [b]) => {
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return sign * (textual ? collator.compare(a, b) : a - b);
  });
  for (const [, row] of rows) table.tBodies[0].append(row);
}

document.addEventListener("click", (event) => {
  const header = event.target.closest("thead th:has(button)");
  if (header) sortBy(header, header.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending");
});

function caseLink(c) {
  const open = () => {
    state.case = c;
    drawDetail();
    byId("detail").scrollIntoView();
  };
  const link = element("button", { type: "button", className: "link", onclick: open }, label(data.cases[c].label));
  return cell(link, data.cases[c].label, { scope: "row" }, "th");
}

// The measure that the table of problems is shaded by.
const shading = () => (state.measure in data.resolutions ? state.measure : "evaluations");
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 2 });

function matrixCell(run, least) {
  if (run === null) return cell("?", null, { className: "absent", title: "not run yet" });
  if (!run.cost) {
    // A failure sorts as the worst result, and a problem that was not taken as no result.
    const { mark, shade, name } = data.outcomes[run.outcome];
    const worst = state.measure === "digits" ? -1 : Number.MAX_VALUE;
    const failed = run.reason !== undefined;
    return cell(mark, failed ? worst : null, { className: shade, title: failed ? `${name}: ${data.reasons[run.reason]}` : name });
  }
  if (state.measure === "digits") return run.digits === undefined ? cell("✓", null) : numberCell(run.digits);
  const cost = run.cost[shading()];
  const ratio = Math.max(cost, data.resolutions[shading()]) / least;
  const className = ratio <= 1 ? "least" : ratio <= 2 ? "near" : ratio <= 10 ? "within" : "";
  const value = { ratio, seconds: cost * 1e3 }[state.measure] ?? cost;
  const text = value >= 1000 ? compact.format(value) : number(value, value < 100 ? 2 : 3);
  return cell(text, value, { className, title: `${number(value)}; ${number(ratio)} × the least` });
}

function drawMatrix() {
  const table = byId("matrix");
  const { cases, order } = data.views[state.view];
  const sorted = table.querySelector("[aria-sort]");
  const wanted = byId("filter").value.trim().toLowerCase();
  const rows = cases
    .filter((c) => data.cases[c].label.toLowerCase().includes(wanted))
    .map((c) => {
      const { runs, n } = data.cases[c];
      const costs = order.filter((s) => runs[s]?.cost).map((s) => runs[s].cost[shading()]);
      const least = Math.max(Math.min(...costs), data.resolutions[shading()]);
      return [caseLink(c), numberCell(n), numberCell(costs.length), ...order.map((s) => matrixCell(runs[s], least))];
    });
  const solvers = order.map((s) => {
    const { name, own } = data.solvers[s];
    return heading(element("span", { className: own ? "name own" : "name", title: name }, ...folded(name)), "solver");
  });
  table.classList.toggle("wide", order.length > 6);
  fill(table, [heading("Problem", "text"), heading("n"), heading("Solved by"), ...solvers], rows);
  const same = sorted && [...table.tHead.rows[0].cells].find((header) => header.textContent === sorted.textContent);
  if (same) sortBy(same, sorted.getAttribute("aria-sort"));
}

function drawRuns(details) {
  const { runs } = data.cases[state.case];
  const rows = data.views[state.view].order
    .filter((s) => details.runs[s])
    .map((s) => {
      const { name } = data.solvers[s];
      const run = details.runs[s];
      const outcome = data.outcomes[runs[s].outcome];
      return [
        cell([swatch(s), label(name)], name, { scope: "row" }, "th"),
        textCell(outcome.name, outcome.shade === "false" ? "text alarm" : "text"),
        textCell(run.status),
        textCell(run.stop),
        numberCell(run.objective, 10),
        numberCell(run.violation, 2),
        numberCell(runs[s].digits),
        ...run.spent.map((amount) => numberCell(amount)),
      ];
    });
  const words = ["Solver", "Outcome", "Status", "Stopped by"].map((text) => heading(text, "text"));
  const numbers = ["Objective", "Violation", "Digits", "Iterations", "Values", "Gradients", "Hessians", "ms"];
  fill(byId("runs"), [...words, ...numbers.map((text) => heading(text))], rows);
}

function drawFailures() {
  const { cases, order } = data.views[state.view];
  const sections = order.flatMap((s) => {
    const failed = cases.filter((c) => data.cases[c].runs[s]?.reason !== undefined);
    if (!failed.length) return [];
    const run = (c) => data.cases[c].runs[s];
    const tally = data.outcomes
      .map((outcome, k) => [outcome.name, failed.filter((c) => run(c).outcome === k).length])
      .filter(([, count]) => count)
      .map(([name, count]) => `${name}: ${count}`);
    const title = [element("b", {}, data.solvers[s].name), ` did not solve ${failed.length}`];
    const summary = element("summary", {}, ...title, element("span", { className: "note" }, tally.join(" · ")));
    const section = element("details", {}, summary);
    const list = () => {
      const rows = failed.map((c) => [
        caseLink(c),
        textCell(data.outcomes[run(c).outcome].name),
        textCell(data.reasons[run(c).reason], "prose"),
      ]);
      const table = fill(element("table"), ["Problem", "Outcome", "Reason"].map((text) => heading(text, "text")), rows);
      section.append(element("div", { className: "scroll" }, table));
    };
    section.addEventListener("toggle", list, { once: true });
    return [section];
  });
  byId("failure-list").replaceChildren(...(sections.length ? sections : [element("p", {}, "No run failed.")]));
}
