// Plots. A solver keeps its colour, dash and marker throughout.

// Plotly reads tags and entities in every label.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
};

function axis(title, more = {}) {
  const frame = { gridcolor: "#e9ecef", linecolor: "#98a2ad", showline: true, zeroline: false, automargin: true };
  return { title: { text: literal(title), standoff: 6 }, exponentformat: "power", ...frame, ...more };
}

// For a logarithmic axis whose ends have this ratio.
const logTicks = (ratio) => ({ dtick: ratio > 1000 ? 1 : "D2", tickformat: ",~r", minorloglabels: "complete" });

function plot(id, traces, xaxis, yaxis, empty, shapes = []) {
  const notice = { text: empty, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false };
  const layout = {
    xaxis: { ...xaxis, visible: traces.length > 0 },
    yaxis: { ...yaxis, visible: traces.length > 0 },
    annotations: traces.length ? [] : [notice],
    shapes: traces.length ? shapes : [],
    margin: { l: 56, r: 14, t: 10, b: 46 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1b1f24" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", namelength: -1 },
    showlegend: false,
  };
  Plotly.react(id, traces, layout, CONFIG);
  // Plotly follows the window, but not a frame that a fit or a longer legend has narrowed.
  const drawn = byId(id).querySelector(".main-svg")?.getAttribute("width");
  if (Math.abs(drawn - byId(id).clientWidth) > 1) Plotly.relayout(id, { autosize: true });
}

// Solvers that are not selected stay as thin grey lines, behind the others. The user's own is on top, and then the
// first in the ranking.
function painted(order) {
  const backwards = [...order].reverse().sort((a, b) => data.solvers[a].own - data.solvers[b].own);
  return [...backwards.filter((s) => !state.selected.has(s)), ...backwards.filter((s) => state.selected.has(s))];
}

// A curve, and its markers as a second trace so that a few can be spread along it.
function curve(s, x, y, marks, hover, shape = "linear") {
  const { name, color, dash, symbol, own } = data.solvers[s];
  const common = { type: "scatter", name: literal(name) };
  const hovertemplate = `<b>%{fullData.name}</b><br>${hover}<extra></extra>`;
  const line = { ...common, uid: `-solver-${s}-line`, x, y, mode: "lines", hovertemplate };
  if (!state.selected.has(s)) return [{ ...line, line: { color: "#c9ced4", width: 1, shape } }];
  const pattern = dash.length ? dash.map((length) => `${2 * length}px`).join(",") : "solid";
  const hollow = marks.hollow?.map((open) => (open ? `${symbol}-open` : symbol));
  const marker = { color, symbol: hollow ?? symbol, size: own ? 10 : 8, line: { color: "#fff", width: hollow ? 1.2 : 0.5 } };
  return [
    { ...line, line: { color, width: own ? 3.5 : 2, dash: pattern, shape } },
    { ...common, uid: `-solver-${s}-marks`, x: marks.x, y: marks.y, mode: "markers", marker, hoverinfo: "skip" },
  ];
}

// Where a solver's markers go, as shares of the axis: staggered, so that curves that coincide can be told apart.
const stagger = (s) => [0, 1, 2, 3].map((k) => (k + 0.1 + 0.8 * ((s * 0.618) % 1)) / 4);

function someOf(s, x, y) {
  const places = [...stagger(s).map((share) => Math.floor(share * x.length)), x.length - 1];
  return { x: places.map((k) => x[k]), y: places.map((k) => y[k]) };
}

// The range of the replicates' own profiles.
function band(s, x, lower, upper) {
  const edge = { type: "scatter", x, mode: "lines", line: { width: 0, shape: "hv" }, hoverinfo: "skip" };
  return [
    { ...edge, uid: `-solver-${s}-lower`, y: lower },
    { ...edge, uid: `-solver-${s}-upper`, y: upper, fill: "tonexty", fillcolor: `${data.solvers[s].color}28` },
  ];
}

function drawSizes(view) {
  for (const [key, found] of Object.entries(view.sizes[state.tolerance])) {
    const traces = painted(view.order).flatMap((s) => {
      if (!found[s]) return [];
      const [x, y] = [0, 1].map((k) => found[s].map((point) => point[k]));
      return curve(s, x, y, { x, y, hollow: found[s].map(([, , solved, runs]) => solved < runs) }, "%{y:.3~r} at n = %{x}");
    });
    byId(`size-${key}-frame`).hidden = !traces.length;
    const along = (title, values) => axis(title, { type: "log", ...logTicks(Math.max(...values) / Math.min(...values)) });
    const [x, y] = ["x", "y"].map((side) => traces.flatMap((trace) => trace[side]));
    if (traces.length) plot(`size-${key}`, traces, along("Parameters, n", x), along(data.sizeAxes[key], y));
  }
}

function drawProfiles() {
  const view = data.views[state.view];
  for (const [key, { low, high, curves, bands }] of Object.entries(view.profiles[state.tolerance])) {
    const hover = `%{y:.1%} within %{x:.3~r}${key === "data" ? " (n + 1) values" : " × the least"}`;
    const traces = painted(view.order).flatMap((s) => {
      if (!curves[s]) return [];
      const [steps, counts] = curves[s];
      const at = (values) => (limit) => values[steps.findLastIndex((step) => step <= limit)] ?? 0;
      const share = (limit) => at(counts)(limit) / view.compared;
      const x = [low, ...steps.filter((step) => step > low), high];
      const marks = stagger(s).map((part) => low * (high / low) ** part);
      const shade = bands[s] && state.selected.has(s) ? band(s, x, ...bands[s].map((edge) => x.map(at(edge)))) : [];
      return [...shade, ...curve(s, x, x.map(share), { x: marks, y: marks.map(share) }, hover, "hv")];
    });
    const decades = Math.log10(high / low);
    const range = [Math.log10(low) - decades / 100, Math.log10(high)];
    const xaxis = axis(data.axes[key], { type: "log", range, ...logTicks(high / low) });
    const yaxis = axis("Problems solved", { range: [-0.02, 1.03], tickformat: ".0%" });
    plot(`profile-${key}`, traces, xaxis, yaxis, "Nothing to compare yet.");
  }
  drawSizes(view);
}

function drawConvergence(details) {
  const traces = painted(data.views[state.view].order).flatMap((s) => {
    const history = details.runs[s]?.history;
    if (!history?.[state.along]) return [];
    // Iteration 0 has no place on a logarithmic axis, so iterates are numbered from 1.
    const x = state.along === "iterations" ? history.iterations.map((k) => k + 1) : history.evaluations;
    const y = history.errors.map((exponent) => (exponent === null ? null : 10 ** exponent));
    return curve(s, x, y, someOf(s, x, y), "%{y:.2~e} at %{x}", "hv");
  });
  const longest = Math.max(2, ...traces.map((trace) => trace.x.at(-1)));
  const title = state.along === "iterations" ? "Iterate (the start is 1)" : "Evaluations";
  const y = data.tolerances[data.tolerance];
  const caption = { text: "tolerance", textposition: "start", yanchor: "top", font: { size: 11, color: "#59636e" } };
  const goal = { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#59636e", width: 1 }, label: caption };
  const histories = Object.values(details.runs).map((run) => run.history?.errors.filter((e) => e !== null) ?? []);
  const all = [Math.log10(y), ...histories.flat()];
  const range = [Math.min(...all) - 1, Math.max(...all) + 1];
  const axes = [axis(title, { type: "log", ...logTicks(longest) }), axis(details.error, details.target === null ? { type: "log" } : { type: "log", range })];
  plot("convergence", traces, ...axes, "No run has anything to draw.", details.target === null ? [] : [goal]);
}

function drawFit({ fit, runs }) {
  byId("fit-frame").hidden = !fit;
  if (!fit) return Plotly.purge("fit");
  byId("fit-note").textContent = fit.note;
  const points = { type: "scatter", mode: "markers", hovertemplate: "%{x}, %{y}<extra></extra>" };
  const traces = painted(data.views[state.view].order).flatMap((s) => {
    const y = fit.curves[runs[s]?.curve];
    return y ? curve(s, fit.grid, y, someOf(s, fit.grid, y), "%{x}, %{y}") : [];
  });
  traces.unshift({ ...points, x: fit.x, y: fit.y, marker: { symbol: "circle-open", color: "#59636e", size: 7 } });
  // The data set the range: a run that diverged must not flatten them.
  const [least, most] = [Math.min(...fit.y), Math.max(...fit.y)];
  const margin = 0.1 * (most - least || Math.abs(most) || 1);
  plot("fit", traces, axis(fit.across), axis(fit.response, { range: [least - margin, most + margin] }));
}

// Dims every curve but one solver's, without drawing again. Plotly puts a trace's uid in its class.
function spotlight(s) {
  document.body.classList.toggle("spotlit", s !== null);
  if (s !== null) document.body.style.setProperty("--lit", data.solvers[s].color);
  for (const trace of document.querySelectorAll('.trace[class*="-solver-"]')) {
    trace.classList.toggle("lit", trace.getAttribute("class").includes(`-solver-${s}-`));
  }
}
