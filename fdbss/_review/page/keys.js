// The keyboard. A key that belongs to a button presses it, so it is off whenever that is.

import { byId, make } from "./dom.js";
import { isMenuOpen } from "./menu.js";

const ALIASES = { " ": "Space", "=": "+", ArrowLeft: "←", ArrowRight: "→" };

function spelled(event) {
  const key = ALIASES[event.key] ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  const control = event.ctrlKey || event.metaKey;
  const shift = event.shiftKey && (control || /^[A-Z←→]$/.test(key));
  return `${control ? "Ctrl+" : ""}${shift ? "Shift+" : ""}${key}`;
}

/** Whether the control that has the focus needs this key for itself. */
function isTaken(target, key) {
  if (target.matches("textarea, input[type=text], input[type=search]")) return true;
  if (target.matches("input[type=range]")) return key === "←" || key === "→";
  return key === "Space" && target.matches(":focus-visible:is(button, input)");
}

/** A dialog gives the focus back to its button, which Space would then press again. */
function backToThePage() {
  byId("keys").close();
  document.activeElement.blur();
}

/** Each of `others` is a list of keys, how they are written, what they do, and a function of the key. */
export function bindKeys(others) {
  const bound = [...document.querySelectorAll("[data-key]")].map((control) => {
    const { key } = control.dataset;
    const meaning = control.ariaLabel ?? control.textContent;
    control.title = `${meaning} (${key})`;
    return [
      [key],
      key,
      meaning,
      () => (control.matches("input") ? control.focus() : control.click()),
    ];
  });
  bound.push(...others);
  byId("key-list").append(
    ...bound.flatMap(([, written, meaning]) => [make("dt", {}, written), make("dd", {}, meaning)]),
  );
  document.addEventListener("keydown", (event) => {
    const key = spelled(event);
    if (key === "Escape") backToThePage();
    const action = bound.find(([keys]) => keys.includes(key))?.[3];
    if (!action || event.altKey || byId("keys").open || isMenuOpen() || isTaken(event.target, key))
      return;
    event.preventDefault();
    action(key);
  });
  byId("close-keys").addEventListener("click", backToThePage);
  // After a click, Space should play rather than press the same control again.
  document.addEventListener("click", (event) => {
    if (event.detail && event.target.matches("button, input[type=checkbox]")) event.target.blur();
  });
}
