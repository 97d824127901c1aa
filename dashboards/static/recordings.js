"use strict";
// The first page's table of recordings: its filters and its order.

const FIRST_ROWS = 10;

// A typed word stands for a whole name if there is one; else for part of a name; else for part of a
// reason. So "01" is the person 01 and not a date, and "detected" is not "not detected".
function matcher(typed, rows) {
  const names = new Set(rows.flatMap((row) => row.names));
  const joined = (name) => name.replace(/\s+/g, "_");
  let text = ` ${typed.toLowerCase().replace(/\s+/g, " ")} `;
  const phrases = [...names].filter((name) => name.includes(" ")).sort((a, b) => b.length - a.length);
  for (const phrase of ["not detected", "not assessable", ...phrases]) {
    text = text.replaceAll(` ${phrase} `, () => ` ${joined(phrase)} `);
  }
  const whole = new Set([...[...names].map(joined), "detected", "not_detected", "not_assessable"]);
  const tests = text.split(" ").filter(Boolean).map((word) => {
    if (whole.has(word)) return (row) => row.names.some((name) => joined(name) === word);
    const isInName = (row) => row.names.some((name) => name.includes(word));
    return rows.some(isInName) ? isInName : (row) => row.words.includes(word);
  });
  return (row) => tests.every((test) => test(row));
}

function setUpRecordings(table) {
  const rows = [...table.tBodies[0].rows].map((line) => {
    const facets = JSON.parse(line.dataset.facets);
    const { id } = line.dataset;
    const [, , paradigm, day, , , , why] = [...line.cells].map((cell) => cell.textContent);
    const names = [...Object.values(facets).flat(), `sub-${facets.person}`, paradigm, id, ...id.match(/(ses|task)-[^_]+/g) ?? []];
    return { line, facets, names: names.map((name) => name.toLowerCase()), words: `${day} ${why}`.toLowerCase() };
  });
  const headers = [...table.tHead.rows[0].cells];
  const tiles = all(".tile");
  const more = document.querySelector("#more");
  const collator = new Intl.Collator("en", { numeric: true });

  function sorted({ sort, order }) {
    const column = headers.findIndex((header) => header.textContent === sort);
    const sign = order === "descending" ? -1 : 1;
    headers.forEach((header, index) => {
      header.ariaSort = index !== column ? null : sign > 0 ? "ascending" : "descending";
    });
    if (column < 0) return rows;
    const key = ({ line }) => line.cells[column].dataset.sort ?? line.cells[column].textContent;
    return [...rows].sort((a, b) => sign * collator.compare(key(a), key(b)));
  }

  followers.push((state) => {
    for (const tile of tiles) tile.ariaPressed = tile.dataset.state === state.status;
    const status = tiles.find((tile) => tile.ariaPressed === "true")?.dataset.state;
    const chosen = all(".filters select").filter((select) => select.value);
    const fitting = sorted(state).filter(matcher(document.querySelector("#search").value, rows)).filter(
      ({ line, facets }) => (!status || line.dataset.state === status)
        && chosen.every((select) => facets[select.name].includes(select.value)),
    );
    const shown = new Set(state.rows === "all" ? fitting : fitting.slice(0, FIRST_ROWS));
    for (const row of rows) row.line.hidden = !shown.has(row);
    table.tBodies[0].prepend(...[...shown].map((row) => row.line));
    document.querySelector("#shown").textContent = `${shown.size} of ${rows.length}`;
    more.hidden = shown.size === fitting.length;
    more.textContent = `Show all ${fitting.length}`;
  });

  more.addEventListener("click", () => {
    choose({ rows: "all" });
    table.tBodies[0].rows[FIRST_ROWS].querySelector("a").focus();
  });
  for (const tile of tiles) {
    tile.addEventListener("click", () => choose({ status: tile.ariaPressed === "true" ? "" : tile.dataset.state }));
  }
  for (const header of headers) {
    header.addEventListener("click", () => {
      choose({ sort: header.textContent, order: header.ariaSort === "ascending" ? "descending" : "" });
    });
  }
}
