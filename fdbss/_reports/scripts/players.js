// The report's players, which share one position.

import { bindSearch, Follower } from "./transcript.js";

const tracks = document.getElementById("tracks");
const seconds = Number(tracks.dataset.seconds);
// The stretches of the recording that the players hold, one after another.
const spans = JSON.parse(tracks.dataset.spans);
const players = [...tracks.querySelectorAll("audio")];
const transcript = document.getElementById("transcript");
const follower = transcript && new Follower(transcript, playFrom);
let current = players[0];

function recordingTime(playerTime) {
  for (const [start, stop] of spans) {
    if (playerTime <= stop - start) return start + playerTime;
    playerTime -= stop - start;
  }
  return spans.at(-1)[1];
}

function playerTime(time) {
  return spans.reduce((sum, [start, stop]) => sum + Math.max(0, Math.min(time, stop) - start), 0);
}

function showPosition() {
  const time = recordingTime(current.currentTime);
  document.body.style.setProperty("--position", `${(100 * time) / seconds}%`);
  follower?.show(time);
}

function playFrom(time) {
  current.currentTime = playerTime(time);
  // A second click can interrupt the first, which is no error.
  current.play().catch(() => {});
}

function makeCurrent(player) {
  if (!current.paused && current !== player) current.pause();
  current = player;
}

for (const player of players) {
  player.addEventListener("play", () => {
    const previous = current;
    makeCurrent(player);
    if (previous !== player) player.currentTime = previous.ended ? 0 : previous.currentTime;
  });
  // Dragging an idle player's slider moves the shared position.
  player.addEventListener("seeking", () => {
    if (player === current) return;
    if (current.paused) current = player;
    else current.currentTime = player.currentTime;
  });
  player.addEventListener("timeupdate", showPosition);
}

for (const timeline of document.querySelectorAll(".timeline")) {
  timeline.addEventListener("click", (event) => {
    const box = timeline.getBoundingClientRect();
    makeCurrent(timeline.closest(".track")?.querySelector("audio") ?? current);
    playFrom((seconds * (event.clientX - box.left)) / box.width);
  });
}

if (follower) {
  bindSearch(follower, document.getElementById("search"), document.getElementById("found"));
}
