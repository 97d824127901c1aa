"use strict";

const FIRST_ROWS = 10;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const tabs = all("[role=tab]");
let drawing = Promise.resolve();
let waiting = 0;

// Only what can be seen is drawn, so a page opens as fast as its first tab.
function drawShown(then = () => {}) {
  delete document.body.dataset.drawn;
  waiting++;
  drawing = drawing.then(async () => {
    const cohort = document.querySelector("#cohort")?.value;
    for (const row of all("tr[data-cohort]")) row.hidden = row.dataset.cohort !== cohort;
    for (const figure of all("figure")) {
      if (figure.closest("[hidden]")) continue;
      await drawFigure(figure, cohort);
      await new Promise((resume) => setTimeout(resume));
    }
    then();
    if (--waiting === 0) document.body.dataset.drawn = "true";
  });
}

// Open the tab that holds a section, or else the first.
function show(section, then) {
  const pane = section?.closest("[role=tabpanel]") ?? document.querySelector("[role=tabpanel]");
  for (const tab of tabs) {
    const own = document.getElementById(tab.getAttribute("aria-controls"));
    own.hidden = own !== pane;
    tab.setAttribute("aria-selected", own === pane);
  }
  drawShown(then);
}

function followAddress() {
  const section = document.getElementById(location.hash.slice(1));
  show(section, () => section?.scrollIntoView());
}

function setUpTabs() {
  for (const tab of tabs) {
    tab.addEventListener("click", () => {
      const section = document.querySelector(`#${tab.getAttribute("aria-controls")} section`);
      history.replaceState(null, "", `#${section.id}`);
      show(section);
    });
  }
  addEventListener("hashchange", followAddress);
  for (const link of all("a.evidence")) link.addEventListener("click", () => link.hash === location.hash && followAddress());
  document.querySelector("#cohort")?.addEventListener("change", () => drawShown());
  followAddress();
}

function setUpNavigation() {
  const root = document.body.dataset.root;
  const make = (tag, fields) => Object.assign(document.createElement(tag), fields);
  const links = NAMES.paradigms.map(([name, path]) => make("a", { textContent: name, href: root + path }));
  document.querySelector("#paradigms").replaceChildren(...links);
  document.querySelector("#people").replaceChildren(...NAMES.people.map(([name]) => make("option", { value: name })));
  const input = document.querySelector("#find input");
  input.addEventListener("input", (event) => {
    input.setCustomValidity("");
    if (event.inputType === "insertReplacementText") input.form.requestSubmit();
  });
  input.form.addEventListener("submit", (event) => {
    event.preventDefault();
    const typed = input.value.trim();
    const fitting = NAMES.people.filter(([name]) => name.toLowerCase().includes(typed.toLowerCase()));
    const found = fitting.find(([name]) => name === typed) ?? (fitting.length === 1 && fitting[0]);
    if (found) location.href = root + found[1];
    else input.setCustomValidity(`${fitting.length} people fit.`);
    input.reportValidity();
  });
}

function setUpOverride(text) {
  const boxes = (name) => all(`input[name=${name}]`);
  const ticked = (name) => boxes(name).filter((box) => box.checked).map((box) => box.value);
  const thresholds = Object.entries(JSON.parse(text.dataset.thresholds));

  function write() {
    const lines = [`bad_channels = [${ticked("channel").map((name) => JSON.stringify(name)).join(", ")}]`];
    if (boxes("component").length > 0) {
      const isRefitted = boxes("channel").some((box) => box.checked !== box.defaultChecked);
      lines.push(isRefitted
        ? "# Other bad channels give other components. Ingest this first, then choose among those."
        : `ica_components = [${ticked("component").join(", ")}]`);
    }
    for (const [name, value] of thresholds) lines.push(`thresholds_uv.${JSON.stringify(name)} = ${value}`);
    text.textContent = `${lines.join("\n")}\n`;
  }

  for (const box of [...boxes("channel"), ...boxes("component")]) box.addEventListener("change", write);
  write();
}

function setUpTable(table) {
  const rows = [...table.tBodies[0].rows];
  const texts = new Map(rows.map((row) => [row, row.textContent.toLowerCase()]));
  const search = document.querySelector("#search");
  const tiles = [...document.querySelectorAll(".tile")];
  const more = document.querySelector("#more");
  let state = null;
  let limit = FIRST_ROWS;

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    let fitting = 0;
    for (const row of rows) {
      const fits = words.every((word) => texts.get(row).includes(word)) && [null, row.dataset.state].includes(state);
      row.hidden = !fits || ++fitting > limit;
    }
    document.querySelector("#shown").textContent = `${Math.min(fitting, limit)} of ${rows.length}`;
    more.hidden = fitting <= limit;
    more.textContent = `Show all ${fitting}`;
  }

  search.addEventListener("input", filter);
  more.addEventListener("click", () => { limit = Infinity; filter(); });
  for (const tile of tiles) {
    tile.addEventListener("click", () => {
      state = state === tile.dataset.state ? null : tile.dataset.state;
      for (const other of tiles) other.setAttribute("aria-pressed", other.dataset.state === state);
      filter();
    });
  }
  const headers = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator("en", { numeric: true });
  headers.forEach((header, column) => header.addEventListener("click", () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const key = (row) => row.cells[column].dataset.sort ?? row.cells[column].textContent;
    table.tBodies[0].replaceChildren(...rows.sort((a, b) => sign * collator.compare(key(a), key(b))));
    filter();
  }));
  filter();
}

setUpNavigation();
all("#recordings").forEach(setUpTable);
all("#override-text").forEach(setUpOverride);
setUpTabs();
