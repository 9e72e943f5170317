// Saves the voices, so that later recordings can know these people.

import { send } from "./api.js";
import { byId } from "./dom.js";
import { showProblem, tell } from "./messages.js";

export function bindVoices() {
  const button = byId("voices");
  button.addEventListener("click", async () => {
    button.disabled = true;
    await send("POST", "voices", {}).then((notes) => tell(notes, "note"), showProblem);
    button.disabled = false;
  });
}
