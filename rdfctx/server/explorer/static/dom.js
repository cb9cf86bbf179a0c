// Builds elements. A string always becomes a text node, so nothing in the data is read as markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);
export const fill = (element, ...children) => element.replaceChildren(...present(children));
export const button = (text, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, text);
export const hint = (...text) => html("p", { class: "hint" }, text);
export const empty = (...text) => html("p", { class: "empty" }, text);
export const joined = (items, between) => items.map((item, n) => [n > 0 && between, item]);
/** A line does not break inside a date. */
export const withDates = (text) => text.split(/(\d{4}-\d\d(?:-\d\d)?(?:T[\d:]+Z)?)/).map((part, n) => (n % 2 ? html("span", { class: "unbroken" }, part) : part));
export const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** A heading may be a whole cell. */
export function table(headings, rows) {
  const head = html("tr", {}, headings.map((heading) => (heading?.tagName === "TH" ? heading : html("th", { scope: "col" }, heading))));
  const body = rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell))));
  const whole = html("table", { class: "list" }, html("thead", {}, head), html("tbody", {}, body));
  return html("div", { class: "scrolls" }, whole);
}
