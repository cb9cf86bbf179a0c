// A text field with suggestions from the data. It shows a label, and remembers which term that label meant.

import { fill, html } from "./dom.js";

const PAUSE_MS = 120;

export class Combobox {
  #chosen = null;
  #terms = [];
  #active = -1;
  #request = null;

  /** `suggest(text, signal)` gives `{terms, total}`. */
  constructor(id, label, suggest, onChoose = () => {}) {
    Object.assign(this, { suggest, onChoose });
    // A press on the list must not take the focus, which would close it before the click.
    this.list = html("ul", {
      id: `${id}-options`, role: "listbox", "aria-label": "Suggestions", hidden: true, tabindex: -1,
      onmousedown: (event) => event.preventDefault(),
    });
    this.input = html("input", {
      id, role: "combobox", spellcheck: "false", placeholder: "type to search",
      "aria-autocomplete": "list", "aria-expanded": "false", "aria-controls": this.list.id,
      oninput: () => { this.#chosen = null; this.#search(); },
      onclick: () => this.#search(),
      onblur: () => this.close(),
      onkeydown: (event) => this.#onKey(event),
    });
    this.element = html("div", { class: "combobox" }, html("label", { for: id }, label), this.input, this.list);
  }

  get term() {
    return this.#chosen;
  }

  get value() {
    return this.#chosen?.id ?? this.input.value.trim();
  }

  show(term) {
    this.#chosen = term;
    this.input.value = term?.label ?? "";
  }

  close() {
    this.#request?.abort();
    this.#open(false);
  }

  #open(isOpen) {
    this.list.hidden = !isOpen;
    this.input.setAttribute("aria-expanded", isOpen);
    this.input.removeAttribute("aria-activedescendant");
    this.#active = -1;
  }

  async #search() {
    this.#request?.abort();
    const { signal } = (this.#request = new AbortController());
    await new Promise((resume) => setTimeout(resume, PAUSE_MS));
    const found = await this.suggest(this.#chosen ? "" : this.input.value, signal)
      .catch((error) => ({ terms: [], problem: error.message }));
    if (signal.aborted) return;
    this.#terms = found.terms;
    const more = found.total - found.terms.length;
    const remark = found.problem ?? (more ? `${more.toLocaleString("en")} more; keep typing` : !found.total && "Nothing matches");
    const options = found.terms.map((term, n) =>
      html("li", { id: `${this.list.id}-${n}`, role: "option", onclick: () => this.#choose(term) },
        term.label, " ", html("small", { title: term.about }, term.id !== term.label && term.id, term.about && [term.id !== term.label && " · ", term.about])));
    fill(this.list, options, remark && html("li", { class: "hint", role: "presentation" }, remark));
    this.#open(true);
  }

  #choose(term) {
    this.show(term);
    this.close();
    this.onChoose(term);
  }

  #onKey(event) {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move) {
      event.preventDefault();
      if (this.list.hidden) this.#search();
      else if (this.#terms.length) this.#activate(move);
    } else if (["Enter", "Tab"].includes(event.key) && this.#active >= 0) {
      if (event.key === "Enter") event.preventDefault();
      this.#choose(this.#terms[this.#active]);
    } else if (["Enter", "Escape"].includes(event.key)) {
      this.close();
    }
  }

  #activate(move) {
    const count = this.#terms.length;
    this.#active = this.#active < 0 && move < 0 ? count - 1 : (this.#active + move + count) % count;
    const options = [...this.list.querySelectorAll("[role=option]")];
    options.forEach((option, n) => option.setAttribute("aria-selected", n === this.#active));
    options[this.#active].scrollIntoView({ block: "nearest" });
    this.input.setAttribute("aria-activedescendant", options[this.#active].id);
  }
}
