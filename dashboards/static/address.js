"use strict";
// Every choice on a page lives in its address, as in #waveforms&group=…, and the page is drawn from
// that alone. A part with no value names the section to show. None of it is sent to a server.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const make = (tag, fields = {}) => Object.assign(document.createElement(tag), fields);
const followers = [];

function readAddress() {
  const parts = location.hash.slice(1).split("&").filter(Boolean);
  const choices = new URLSearchParams(parts.filter((part) => part.includes("=")).join("&"));
  return { ...Object.fromEntries(choices), section: parts.find((part) => !part.includes("=")) };
}

function addressWith(changes) {
  const { section, ...choices } = { ...readAddress(), ...changes };
  const given = new URLSearchParams(Object.entries(choices).filter(([, value]) => value));
  return `#${[section, given.toString()].filter(Boolean).join("&")}`;
}

// A choice replaces the page's entry in the history, so that Back leaves the page as it was left.
function choose(changes) {
  history.replaceState(null, "", addressWith(changes));
  follow();
}

// Controls are set first, and all else reads them, so a value that no control offers counts nowhere.
function follow() {
  const state = readAddress();
  for (const control of all("select[name], input[type=search][name]")) {
    const value = state[control.name] ?? "";
    if (control.value !== value) control.value = value;
    if (control.selectedIndex < 0) control.selectedIndex = 0;
  }
  for (const follower of followers) follower(state);
}

for (const control of all("select[name], input[type=search][name]")) {
  const event = control.tagName === "SELECT" ? "change" : "input";
  control.addEventListener(event, () => choose({ [control.name]: control.value }));
}
