"use strict";
// Draws a figure's chart from the columns that the page holds. dashboards/panels.py describes them.

const SHARED = JSON.parse(document.querySelector("#specs").textContent);

function unpack(column) {
  if (Array.isArray(column)) return column;
  if (typeof column.order === "number") return Array(column.order).fill(column.values[0]);
  return column.order.map((index) => column.values[index]);
}

function rowsOf(columns) {
  const named = Object.entries(columns).map(([name, column]) => [name, unpack(column)]);
  return named[0][1].map((_, row) => Object.fromEntries(named.map(([name, all]) => [name, all[row]])));
}

function unroll(row) {
  const plain = {};
  const series = [];
  for (const [name, value] of Object.entries(row)) {
    if (!name.endsWith("[]")) plain[name] = value;
    else if (value) series.push([name.slice(0, -2), JSON.parse(value)]);
  }
  if (series.length === 0) return [plain];
  const clock = ["time_ms", "x", "start"].find((name) => name in plain);
  return series[0][1].map((_, index) => {
    const sample = { ...plain, [clock]: plain[clock] + index * plain.step };
    for (const [name, values] of series) sample[name] = values[index];
    return sample;
  });
}

const drawings = new Map();

async function drawFigure(figure, cohort) {
  const key = `${cohort} ${figure.clientWidth}`;
  if (drawings.get(figure)?.key === key) return;
  drawings.get(figure)?.embedded?.finalize();
  const { spec, limit, columns } = JSON.parse(figure.querySelector("script").textContent);
  const rows = rowsOf(columns).filter((row) => !cohort || row.cohort_id === cohort).flatMap(unroll);
  const chart = figure.querySelector(".chart");
  chart.hidden = rows.length === 0;
  figure.querySelector(".empty").hidden = rows.length > 0;
  const filled = {
    ...SHARED.specs[spec], config: SHARED.config, params: [{ name: "limit", value: limit }], datasets: { rows },
  };
  // The cells of a heat map draw faster, and without seams, on a canvas.
  const renderer = filled.mark?.type === "rect" ? "canvas" : "svg";
  const embedded = rows.length ? await vegaEmbed(chart, filled, { actions: false, renderer }) : null;
  drawings.set(figure, { key, embedded });
}
