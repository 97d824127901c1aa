"use strict";

const tabs = all("[role=tab]");
const darkScreen = matchMedia("screen and (prefers-color-scheme: dark)");
const chosenCohort = () => document.querySelector("#cohort")?.value;
const shownFigures = () => all("figure").filter((figure) => !figure.closest("[hidden]"));
let drawing = Promise.resolve();
let waiting = 0;

// Only what can be seen is drawn, so a page opens as fast as its first tab.
function drawShown(then = () => {}) {
  delete document.body.dataset.drawn;
  waiting++;
  drawing = drawing.then(async () => {
    for (const figure of shownFigures()) {
      if (figure.closest("[hidden]")) continue;
      await drawFigure(figure, chosenCohort(), darkScreen.matches);
      hideOtherGroups(chosenCohort());
      await new Promise((resume) => setTimeout(resume));
    }
    then();
    if (--waiting === 0) document.body.dataset.drawn = "true";
  });
}

// Paper is light, and a person's charts must fit it, whatever the screen. The style sheet scales them.
function drawForPaper() {
  for (const figure of shownFigures()) {
    const width = figure.closest(".full") ? 1100 : figure.closest(".small") ? 170 : undefined;
    drawFigure(figure, chosenCohort(), false, width);
  }
}

function showGroup() {
  const cohort = chosenCohort();
  hideOtherGroups(cohort);
  for (const table of all("table:has(tr[data-cohort])")) {
    const rows = all("tr[data-cohort]", table);
    for (const row of rows) row.hidden = row.dataset.cohort !== cohort;
    table.hidden = rows.every((row) => row.hidden);
    table.closest("section").querySelector(".empty").hidden = !table.hidden;
  }
}

// Open the tab that holds the section; else the one that is named; else the first.
function showTab(state) {
  const paneOf = (tab) => document.getElementById(tab.getAttribute("aria-controls"));
  const section = document.getElementById(state.section);
  const open = tabs.find((tab) => paneOf(tab).contains(section))
    ?? tabs.find((tab) => tab.textContent === state.tab) ?? tabs[0];
  for (const tab of tabs) {
    paneOf(tab).hidden = tab !== open;
    tab.ariaSelected = tab === open;
    tab.tabIndex = tab === open ? 0 : -1;
  }
}

function arrive() {
  follow();
  const section = document.getElementById(readAddress().section);
  section?.focus({ preventScroll: true });
  drawShown(() => section?.scrollIntoView());
}

function setUpTabs() {
  tabs.forEach((tab, index) => {
    tab.addEventListener("click", () => choose({ tab: tab.textContent, section: "" }));
    tab.addEventListener("keydown", (event) => {
      const to = { ArrowLeft: index - 1, ArrowRight: (index + 1) % tabs.length, Home: 0, End: -1 }[event.key];
      if (to === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      tabs.at(to).click();
      tabs.at(to).focus();
    });
  });
  // A link within the page keeps the choices that have been made.
  for (const link of all("a.evidence")) {
    link.addEventListener("click", (event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      const address = addressWith({ section: link.hash.slice(1), tab: "" });
      if (address !== location.hash) history.pushState(null, "", address);
      arrive();
    });
  }
}

function setUpNavigation() {
  const root = document.body.dataset.root;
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
    const isKnown = NAMES.people.some(([name]) => name === input.value.trim());
    const typed = input.value.trim().replace(isKnown ? "" : /^sub-/i, "");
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
  // After another ingest, a component's number means another component, and old ticks must not count.
  const key = (name) => `${name}s-${text.dataset.version}`;

  for (const name of ["channel", "component"]) {
    for (const box of boxes(name)) {
      box.addEventListener("change", () => choose({ [key(name)]: JSON.stringify(ticked(name)) }));
    }
    followers.push((state) => {
      const given = state[key(name)];
      for (const box of boxes(name)) {
        box.checked = given ? given.includes(JSON.stringify(box.value)) : box.defaultChecked;
      }
    });
  }
  followers.push(() => {
    const lines = [`bad_channels = [${ticked("channel").map((name) => JSON.stringify(name)).join(", ")}]`];
    if (boxes("component").length > 0) {
      const isRefitted = boxes("channel").some((box) => box.checked !== box.defaultChecked);
      lines.push(isRefitted
        ? "# Other bad channels give other components. Ingest this first, then choose among those."
        : `ica_components = [${ticked("component").join(", ")}]`);
    }
    for (const [name, value] of thresholds) lines.push(`thresholds_uv.${JSON.stringify(name)} = ${value}`);
    text.textContent = `${lines.join("\n")}\n`;
  });
}

setUpNavigation();
setUpTabs();
all("#recordings").forEach(setUpRecordings);
all("#override-text").forEach(setUpOverride);
all("section[id]").forEach(setUpValues);
followers.push(showGroup, showTab, () => drawShown());
addEventListener("hashchange", arrive);
// A browser that goes Back may put its own memory of a form into the controls.
addEventListener("pageshow", follow);
addEventListener("resize", () => drawShown());
darkScreen.addEventListener("change", () => drawShown());
addEventListener("beforeprint", drawForPaper);
addEventListener("afterprint", () => drawShown());
arrive();
