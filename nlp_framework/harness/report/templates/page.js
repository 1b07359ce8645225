// The page's state, and what each control redraws.

const data = JSON.parse(byId("data").textContent);
const state = { view: 0, tolerance: data.tolerance, measure: "evaluations", along: "evaluations", case: 0 };

// Each problem's curves are a script element of their own, parsed when the problem is shown.
const detailsOf = (c) => JSON.parse(byId(`case-${c}`).textContent);

function drawDetail() {
  const details = detailsOf(state.case);
  byId("case").value = state.case;
  byId("case-note").textContent = details.note;
  drawFit(details);
  drawConvergence(details);
  drawRuns(details);
}

function select(solvers) {
  state.selected = new Set(solvers);
  for (const box of document.querySelectorAll(".legend input")) box.checked = state.selected.has(Number(box.value));
  drawProfiles();
  drawDetail();
}

// The user's own solver is drawn whatever its rank.
const leaders = (order) => order.filter((s, place) => place < data.leaders || data.solvers[s].own);

function drawLegend(legend) {
  const { order } = data.views[state.view];
  const entries = order.map((s) => {
    const entry = byId("legend").content.children[s].cloneNode(true);
    entry.onmouseenter = () => spotlight(s);
    entry.onmouseleave = () => spotlight(null);
    entry.querySelector("input").onchange = ({ target }) => {
      spotlight(null);
      select(order.filter((other) => (other === s ? target.checked : state.selected.has(other))));
    };
    return entry;
  });
  const choices = [[`First ${data.leaders}`, leaders(order)], ["All", order], ["None", []]];
  const buttons = choices
    .slice(order.length > data.leaders ? 0 : 1)
    .map(([text, solvers]) => element("button", { type: "button", className: "plain", onclick: () => select(solvers) }, text));
  legend.replaceChildren(element("div", { className: "controls" }, ...buttons), ...entries);
}

function showView(index) {
  state.view = index;
  const { cases, order } = data.views[index];
  byId("view").value = index;
  for (const part of document.querySelectorAll("[data-view]")) part.hidden = Number(part.dataset.view) !== index;
  if (!cases.includes(state.case)) state.case = cases[0];
  byId("case").replaceChildren(...cases.map((c) => new Option(data.cases[c].label, c)));
  document.querySelectorAll(".legend").forEach(drawLegend);
  drawMatrix();
  drawFailures();
  select(leaders(order));
}

function control(id, read, draw) {
  byId(id).onchange = ({ target }) => {
    state[id] = read(target.value);
    draw();
  };
}

control("view", Number, () => showView(state.view));
control("tolerance", Number, drawProfiles);
control("measure", String, drawMatrix);
control("case", Number, drawDetail);
control("along", String, drawDetail);
byId("filter").oninput = drawMatrix;
for (const link of document.querySelectorAll("[data-show]")) link.onclick = () => showView(Number(link.dataset.show));
showView(0);
