// Tables of text that follow the state.

import { el, live, setText } from "./dom.js";

/**
 * Cells are updated in place. `columns` maps each heading to its cells' class.
 * `rowsOf` gives lists of cell texts, or nothing to leave the table as it is.
 */
export function liveTable(label, columns, rowsOf, whenEmpty) {
  const cells = (tag, texts = []) =>
    Object.values(columns).map((className, index) => el(tag, { className }, texts[index]));
  const body = el("tbody");
  const table = el("table", el("thead", el("tr", cells("th", Object.keys(columns)))), body);
  const scroller = el("div.scroller", { tabIndex: 0, role: "region", "aria-label": label }, table);
  const emptiness = el("p.muted", whenEmpty);
  return live(el("div", scroller, emptiness), (state) => {
    const rows = rowsOf(state);
    if (!rows) return;
    while (body.rows.length > rows.length) body.lastChild.remove();
    while (body.rows.length < rows.length) body.append(el("tr", cells("td")));
    rows.forEach((texts, row) => texts.forEach((text, column) => setText(body.rows[row].cells[column], text)));
    scroller.hidden = !rows.length;
    emptiness.hidden = !scroller.hidden;
  });
}
