// What the page tells the user: warnings and notes, a problem, and the state of their work.

import { byId, make } from "./dom.js";

function message(text, kind) {
  const onclick = ({ target }) => target.parentElement.remove();
  const close = make("button", { type: "button", ariaLabel: `Close this ${kind}`, onclick }, "×");
  return make("p", { className: `message ${kind}` }, make("span", {}, text), close);
}

export function tell(texts, kind) {
  byId("messages").prepend(...texts.map((text) => message(text, kind)));
}

export function showProblem(error) {
  byId("problem").replaceChildren(...(error ? [message(error.message, "problem")] : []));
}

export function showStatus(text) {
  byId("status").textContent = text;
}
