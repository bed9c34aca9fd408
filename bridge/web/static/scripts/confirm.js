// The question before a write that is hard to undo.

import { el, prose } from "./dom.js";

/** Asks in a modal dialog. The focus starts on Cancel, so that a second Enter does no harm. */
export function confirmed(question, warnings) {
  const answer = (word, className) => el("button", { className, onclick: () => dialog.close(word) }, word);
  const dialog = el(
    "dialog.card",
    { "aria-label": question },
    el("h2", question),
    warnings.map((warning) => warning && el("p", prose(warning))),
    el("div.controls", answer("Cancel", ""), answer("Confirm", "dangerous")),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "Confirm");
    };
  });
}
