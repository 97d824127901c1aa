"use strict";
// Whatever a chart gives on hover or on a click, a table under it gives to a finger or a keyboard.

// The fields that place and describe the marks that have a tooltip.
function fieldsOf(spec = {}) {
  const parts = spec.layer ?? spec.vconcat;
  if (parts) return parts.flatMap(fieldsOf);
  const { tooltip, x, x2, y, color, shape } = spec.encoding ?? {};
  const isShown = (each) => each?.field && each.axis !== null;
  return tooltip ? [tooltip, y, x, x2, color, shape].flat().filter(isShown) : [];
}

function cellText(value, { type }) {
  if (value === null || value === undefined) return "";
  if (type === "temporal") return new Date(value).toISOString().slice(0, 10);
  return typeof value === "number" ? String(Number(value.toFixed(3))) : value;
}

function valuesTable(figure, cohort) {
  const { spec, rows } = contentOf(figure, cohort);
  const given = fieldsOf(spec).filter(({ field }) => rows.some((row) => row[field] || row[field] === 0));
  const fields = [...new Set(given.map(({ field }) => field))].map((name) => {
    const alike = given.filter(({ field }) => field === name);
    return alike.find(({ title }) => title) ?? { ...alike[0], title: name[0].toUpperCase() + name.slice(1).replaceAll("_", " ") };
  });
  if (fields.length === 0) return [];
  const table = make("table");
  table.createCaption().textContent = figure.querySelector("figcaption")?.textContent ?? "";
  table.createTHead().insertRow().append(...fields.map(({ title }) => make("th", { textContent: title })));
  const body = table.createTBody();
  for (const row of rows.filter((each) => each[fields[0].field] !== null)) {
    const [first, ...others] = fields.map((each) => cellText(row[each.field], each));
    const line = body.appendChild(make("tr"));
    line.insertCell().append(row.href ? make("a", { href: row.href, textContent: first }) : first);
    for (const text of others) line.insertCell().textContent = text;
  }
  return [table];
}

function setUpValues(section) {
  const figures = all("figure", section);
  const hasTooltip = (figure) => {
    const index = /"spec":(\d+)/.exec(figure.querySelector("script").textContent)?.[1];
    return fieldsOf(SHARED.specs[index]).length > 0;
  };
  if (!figures.some(hasTooltip)) return;
  const details = section.appendChild(make("details", { className: "values" }));
  const box = make("div", { className: "scroll" });
  details.append(make("summary", { textContent: "As a table" }), box);

  function fill() {
    const cohort = document.querySelector("#cohort")?.value;
    if (!details.open || box.dataset.filledFor === String(cohort)) return;
    box.dataset.filledFor = cohort;
    box.replaceChildren(...figures.flatMap((figure) => valuesTable(figure, cohort)));
  }

  details.addEventListener("toggle", fill);
  followers.push(fill);
}
