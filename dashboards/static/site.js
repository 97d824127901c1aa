"use strict";

function unpack(column) {
  if (Array.isArray(column)) return column;
  if (typeof column.order === "number") return Array(column.order).fill(column.values[0]);
  return column.order.map((index) => column.values[index]);
}

function rowsOf(columns) {
  const named = Object.entries(columns).map(([name, column]) => [name, unpack(column)]);
  return named[0][1].map((_, row) => Object.fromEntries(named.map(([name, all]) => [name, all[row]])));
}

const panels = [...document.querySelectorAll("figure")].map((figure) => {
  const { spec, columns } = JSON.parse(figure.querySelector("script").textContent);
  return { figure, spec, rows: rowsOf(columns), embedded: null };
});

async function drawAll() {
  delete document.body.dataset.drawn;
  const cohort = document.querySelector("#cohort")?.value;
  for (const panel of panels) {
    const rows = panel.rows.filter((row) => !cohort || row.cohort_id === cohort);
    const chart = panel.figure.querySelector(".chart");
    chart.hidden = rows.length === 0;
    panel.figure.querySelector(".empty").hidden = rows.length > 0;
    panel.embedded?.finalize();
    if (rows.length === 0) continue;
    // The cells of a heat map draw faster, and without seams, on a canvas.
    const renderer = "step_ms" in rows[0] ? "canvas" : "svg";
    const spec = { ...panel.spec, datasets: { rows: rows.map((row) => ({ ...row })) } };
    panel.embedded = await vegaEmbed(chart, spec, { actions: false, renderer });
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
}

function setUpTable(table) {
  const rows = [...table.tBodies[0].rows];
  const texts = new Map(rows.map((row) => [row, row.textContent.toLowerCase()]));
  const search = document.querySelector("#search");
  const tiles = [...document.querySelectorAll(".tile")];
  let state = null;

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const fits = words.every((word) => texts.get(row).includes(word));
      row.hidden = !fits || (state !== null && row.dataset.state !== state);
    }
    const shown = rows.filter((row) => !row.hidden).length;
    document.querySelector("#shown").textContent = `${shown} of ${rows.length}`;
  }

  search.addEventListener("input", filter);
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
  }));
  filter();
}

const table = document.querySelector("#recordings");
if (table) setUpTable(table);
let drawing = drawAll();
document.querySelector("#cohort")?.addEventListener("change", () => { drawing = drawing.then(drawAll); });
