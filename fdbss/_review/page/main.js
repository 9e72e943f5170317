// Ties the page's controls and keys to the review.

import { get } from "./api.js";
import { byId } from "./dom.js";
import { laneOf, present } from "./edits.js";
import { bindKeys } from "./keys.js";
import { bindMenu } from "./menu.js";
import { showProblem } from "./messages.js";
import { Review } from "./review.js";
import { bindVoices } from "./voices.js";

const SPEEDS = [0.75, 1, 1.5, 2];
const SKIP_SECONDS = { "←": -2, "→": 2, "Shift+←": -0.1, "Shift+→": 0.1 };

function bind(review) {
  const { player, proposals, store, view } = review;
  const clicks = {
    play: () => (player.playing ? player.pause() : player.play()),
    everyone: () => review.hearAlone(...present(review.edits)),
    doubt: () => review.nextDoubt(),
    "zoom-in": () => view.zoom(2, player.time),
    "zoom-out": () => view.zoom(0.5, player.time),
    "zoom-all": () => view.show(0, view.seconds),
    previous: () => review.step(-1),
    next: () => review.step(1),
    split: () => review.split(),
    nobody: () => review.give(null),
    similar: () => proposals.find(),
    "hear-again": () => proposals.hear(),
    accept: () => proposals.accept(1),
    skip: () => proposals.skip(1),
    "accept-all": () => proposals.accept(Infinity),
    dismiss: () => proposals.skip(Infinity),
    undo: () => store.undo(),
    redo: () => store.redo(),
    apply: () => review.apply(),
    transcribe: () => review.transcribe(),
    help: () => byId("keys").showModal(),
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
  bindVoices();
  const setSpeed = (speed) => {
    player.speed = speed;
    byId("speed").textContent = `Speed ${speed}×`;
  };
  bindMenu(byId("speed"), () => SPEEDS.map((speed) => [`${speed}×`, () => setSpeed(speed)]));
  bindMenu(byId("give"), () => review.takers());

  const giveByNumber = (key) => {
    const person = present(review.edits)[key - 1];
    if (person !== undefined) review.give(person);
  };
  const hearChosen = () => review.turn && review.hearAlone(laneOf(review.edits, review.turn));
  bindKeys([
    [[..."12345678"], "1 to 8", "Give the turn to that talker, from the top", giveByNumber],
    [["M"], "M", "Hear the microphone", () => review.hearAlone(null)],
    [["O"], "O", "Hear only the turn’s talker", hearChosen],
    [["E"], "E", "Correct the turn’s words", () => review.words.edit(review.turn, player.time)],
    [
      Object.keys(SKIP_SECONDS),
      "← →",
      "Skip 2 s, or 0.1 s with Shift",
      (key) => review.seek(player.time + SKIP_SECONDS[key]),
    ],
  ]);
  addEventListener("beforeunload", (event) => {
    if (!store.isSaved) event.preventDefault();
  });
}

try {
  bind(new Review(await get("results")));
} catch (error) {
  showProblem(error);
}
