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

// A figure's chart, with its rows for one group.
function contentOf(figure, cohort) {
  const { spec, limit, columns } = JSON.parse(figure.querySelector("script").textContent);
  const rows = rowsOf(columns).filter((row) => !cohort || row.cohort_id === cohort).flatMap(unroll);
  return { spec: SHARED.specs[spec], limit, rows };
}

function darkened(spec) {
  return JSON.parse(JSON.stringify(spec).replace(/#[0-9a-f]{6}\b/g, (colour) => SHARED.dark[colour] ?? colour));
}

const drawings = new Map();

// Until it is drawn again, one group's chart must not stand under another's name.
function hideOtherGroups(cohort) {
  for (const [figure, drawing] of drawings) figure.classList.toggle("stale", drawing.cohort !== cohort);
}

async function drawFigure(figure, cohort, isDark, width = figure.clientWidth) {
  const key = `${cohort} ${width} ${isDark}`;
  if (drawings.get(figure)?.key === key) return;
  drawings.get(figure)?.embedded?.finalize();
  const chart = figure.querySelector(".chart");
  const drawing = { key, cohort };
  drawings.set(figure, drawing);
  try {
    const { spec, limit, rows } = contentOf(figure, cohort);
    chart.hidden = rows.length === 0;
    figure.querySelector(".empty").hidden = rows.length > 0;
    const legend = { ...SHARED.config.legend, ...(width < 400 && { columns: 2 }) };
    const styled = { ...spec, config: { ...SHARED.config, legend } };
    const filled = {
      ...(isDark ? darkened(styled) : styled), params: [{ name: "limit", value: limit }], datasets: { rows },
    };
    // Vega-Lite's own "container" width would shrink a chart to nothing behind a hidden tab.
    if (spec.autosize) filled.width = width;
    // The cells of a heat map draw faster, and without seams, on a canvas.
    const renderer = filled.mark?.type === "rect" ? "canvas" : "svg";
    const options = { actions: false, renderer, tooltip: { theme: isDark ? "dark" : "light" } };
    if (rows.length) drawing.embedded = await vegaEmbed(chart, filled, options);
  } catch (error) {
    console.error(error);
    chart.hidden = false;
    chart.replaceChildren(make("p", { className: "failure", textContent: `This could not be drawn (${error.message}).` }));
  }
}
