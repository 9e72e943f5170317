// A list of choices under a button. Unlike a <select>, it does nothing until one is pressed.

import { byId, clamp, make } from "./dom.js";

const menu = byId("menu");
const STEPS = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };

export function isMenuOpen() {
  return menu.matches(":popover-open");
}

// The focus goes back to the page, so that Space plays and does not open the menu again.
function close() {
  menu.hidePopover();
  document.activeElement.blur();
}

/** `choices` gives the text and the action of each. */
export function bindMenu(button, choices) {
  button.ariaHasPopup = "menu";
  button.addEventListener("click", () => {
    const items = choices().map(([text, action]) => {
      const onclick = () => {
        close();
        action();
      };
      return make("button", { type: "button", role: "menuitem", dir: "auto", onclick }, text);
    });
    menu.replaceChildren(...items);
    menu.showPopover();
    const { left, top, bottom } = button.getBoundingClientRect();
    const fits = bottom + menu.offsetHeight < innerHeight;
    menu.style.left = `${clamp(left, 0, innerWidth - menu.offsetWidth)}px`;
    menu.style.top = `${fits ? bottom : Math.max(top - menu.offsetHeight, 0)}px`;
    items[0].focus();
  });
}

menu.addEventListener("keydown", (event) => {
  event.stopPropagation();
  const items = [...menu.children];
  if (event.key in STEPS) {
    items.at((items.indexOf(event.target) + STEPS[event.key]) % items.length).focus();
  } else if (event.key === "Escape" || event.key === "Tab") close();
  else return;
  event.preventDefault();
});
