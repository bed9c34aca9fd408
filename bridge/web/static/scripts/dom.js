// Building nodes and keeping them up to date. Strings only ever become text nodes, never markup.

const updaters = new WeakMap();

/** `el("p.note", {hidden: true}, "text", node)`. The properties are optional; those with a hyphen are attributes. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

/** Has `refresh` call `update` with each new state, for as long as `node` is on the page. */
export function live(node, update) {
  node.dataset.live = "";
  updaters.set(node, [...(updaters.get(node) ?? []), update]);
  return node;
}

export function liveText(node, textOf) {
  return live(node, (state) => setText(node, textOf(state)));
}

export function shownWhen(node, condition) {
  return live(node, (state) => (node.hidden = !condition(state)));
}

/** Leaves out what lies within a node marked `data-own-state`, unless that is the root. */
export function refresh(root, state) {
  for (const node of root.querySelectorAll("[data-live]:not(:scope [data-own-state] *)")) {
    for (const update of updaters.get(node)) update(state);
  }
}

/** The controller's signal, which also aborts when the user goes to another view. */
export function untilLeft(controller) {
  addEventListener("hashchange", () => controller.abort(), { signal: controller.signal });
  return controller.signal;
}

/** Leaves unchanged text alone, so that it can be selected and is not announced again. */
export function setText(node, text) {
  const wanted = String(text ?? "");
  if (node.textContent !== wanted) node.textContent = wanted;
}

/** Text in which `backticks` mark keys of the configuration. */
export function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? el("code", part) : part));
}

export function card(title, ...children) {
  return el("section.card", el("header", el("h2", title)), ...children);
}

/** One that does not submit its form. */
export function button(label, onclick, className = "") {
  return el("button", { type: "button", onclick, className }, label);
}

export function checkbox(label, onchange = null) {
  return el("label.checkbox", el("input", { type: "checkbox", onchange }), label);
}

export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups];
}
