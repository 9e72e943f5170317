// The list of a study's recordings.

import { get } from "./api.js";
import { byId, clock, make } from "./dom.js";
import { showProblem } from "./messages.js";
import { bindVoices } from "./voices.js";

function row({ name, seconds, people, doubts, transcribed }, number) {
  const link = make("a", { href: `${number}/`, dir: "auto" }, name);
  const cells = [link, clock(seconds), people.join(", "), `${doubts}`, transcribed ? "yes" : "no"];
  return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
}

try {
  const { title, recordings } = await get("study");
  document.title = `${title} · fdbss review`;
  byId("title").textContent = title;
  byId("recordings").append(...recordings.map(row));
  bindVoices();
} catch (error) {
  showProblem(error);
}
