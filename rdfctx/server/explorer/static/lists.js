// Lists that are too long to show at once: a page at a time, or with the rest folded away.

import { button, counted, html } from "./dom.js";
import { current, go } from "./state.js";

function pager({ total, page, size }, suffix) {
  const last = Math.min(total, (page + 1) * size);
  return html("div", { class: "row pager" },
    button("Previous", () => go({ page: page - 1 || null }), { id: `previous${suffix}`, disabled: page === 0 }),
    html("span", {}, `${(page * size + 1).toLocaleString("en")} to ${last.toLocaleString("en")} of ${total.toLocaleString("en")}`),
    button("Next", () => go({ page: page + 1 }), { id: `next${suffix}`, disabled: last === total }));
}

/** The pager is above the list too, where a keyboard reaches it at once. */
export const paged = (listing, content) => (listing.total <= listing.size ? content : [pager(listing, ""), content, pager(listing, "-below")]);

/**
 * A button that shows the elements after the first few, which it hides. If the server has sent fewer than `total`,
 * a second one asks it for more.
 */
export function more(elements, shown, noun, total = elements.length) {
  // To fold away a single one would save no room.
  const rest = total > shown + 1 ? elements.slice(shown) : [];
  const unsent = total > elements.length && button(`and ${counted(total - elements.length, `more ${noun}`)}`,
    () => go({ most: elements.length * 10 }), { class: "more", hidden: rest.length > 0 });
  const toggle = button("", () => open(toggle.getAttribute("aria-expanded") === "false"), { class: "more fold" });
  const open = (isOpen) => {
    for (const element of rest) element.hidden = !isOpen;
    if (unsent) unsent.hidden = !isOpen;
    toggle.textContent = isOpen ? "show fewer" : `and ${counted(total - shown, `more ${noun}`)}`;
    toggle.setAttribute("aria-expanded", isOpen);
  };
  if (rest.length) open(current().has("most") && elements.length > 100);
  return [unsent, rest.length > 0 && toggle];
}

/** A listing of the server, as a list whose first few items show. */
export function foldedList({ items, total }, draw, shown, noun, attributes = {}) {
  const elements = items.map((item) => html("li", {}, draw(item)));
  return [html("ul", attributes, elements), more(elements, shown, noun, total)];
}
