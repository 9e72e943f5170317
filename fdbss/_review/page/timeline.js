// The ruler and the lanes, and what the pointer does on them.

import { byId } from "./dom.js";
import { drawRuler } from "./drawing.js";
import { present } from "./edits.js";
import { Lane } from "./lane.js";

const DRAG_PIXELS = 5;
const ZOOM_PER_PIXEL = 1.003;

export class Timeline {
  #lanes = new Map();
  #doubts = [];
  #view;
  #actions;

  /** `actions` has those of a lane, and seek, choose and give. */
  constructor(view, actions) {
    this.#view = view;
    this.#actions = actions;
    const redraw = () => this.#draw();
    view.addEventListener("change", redraw);
    new ResizeObserver(redraw).observe(byId("lanes"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
    byId("scroll").addEventListener("input", (event) => view.show(Number(event.target.value)));
    this.#listenTo(byId("ruler"), null);
  }

  /** `stateOf` gives what a person's lane shows. */
  update(edits, doubts, stateOf) {
    const people = [null, ...present(edits)];
    for (const [person, lane] of this.#lanes) {
      if (!people.includes(person)) lane.element.remove();
    }
    people.forEach((person, place) => {
      const lane = this.#lanes.get(person) ?? this.#add(person);
      if (!lane.element.isConnected)
        byId("lanes").insertBefore(lane.element, byId("lanes").children[place]);
      lane.update({ doubts, ...stateOf(person) });
    });
    this.#doubts = doubts;
    drawRuler(byId("ruler"), this.#view, doubts);
  }

  reveal(person) {
    this.#lanes.get(person).element.scrollIntoView({ block: "nearest" });
  }

  showPlayhead(time) {
    byId("lanes").style.setProperty("--playhead", `${100 * this.#view.shareOf(time)}%`);
  }

  #add(person) {
    const lane = new Lane(person, this.#view, this.#actions);
    this.#lanes.set(person, lane);
    this.#listenTo(lane.canvas, lane);
    return lane;
  }

  #draw() {
    const view = this.#view;
    const room = view.seconds - view.span;
    Object.assign(byId("scroll"), {
      max: room,
      step: view.span / 20,
      value: view.start,
      disabled: !room,
    });
    drawRuler(byId("ruler"), view, this.#doubts);
    for (const lane of this.#lanes.values()) {
      if (lane.element.isConnected) lane.draw();
    }
  }

  #listenTo(canvas, lane) {
    const view = this.#view;
    const secondsPerPixel = () => view.span / canvas.clientWidth;
    const timeOf = (event) =>
      view.start + (event.clientX - canvas.getBoundingClientRect().left) * secondsPerPixel();
    const wheel = (event) => {
      event.preventDefault();
      const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (sideways) view.show(view.start + (event.deltaX || event.deltaY) * secondsPerPixel());
      else view.zoom(ZOOM_PER_PIXEL ** -event.deltaY, timeOf(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });

    let drag = null;
    canvas.addEventListener("pointerdown", (event) => {
      drag = {
        x: event.clientX,
        y: event.clientY,
        time: timeOf(event),
        turn: lane?.turnAt(timeOf(event)),
      };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!drag) return;
      if (Math.abs(event.clientX - drag.x) > 3 * DRAG_PIXELS) drag.kind ??= "view";
      if (Math.abs(event.clientY - drag.y) > 2 * DRAG_PIXELS && drag.turn) drag.kind ??= "turn";
      if (drag.kind === "view") view.show(view.start + drag.time - timeOf(event));
      if (drag.kind === "turn") this.#markTarget(event.clientY);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (drag) this.#drop(drag, lane, event.clientY);
    });
    canvas.addEventListener("lostpointercapture", () => {
      drag = null;
      this.#markTarget(Number.NaN);
    });
  }

  #drop(drag, lane, y) {
    if (drag.kind === "view") return;
    this.#actions.choose(drag.turn);
    const target = this.#markTarget(y);
    if (drag.kind !== "turn") this.#actions.seek(drag.time);
    else if (target && target !== lane) this.#actions.give(target.person);
  }

  #markTarget(y) {
    return [...this.#lanes.values()].filter(({ element }) => {
      const { top, bottom } = element.getBoundingClientRect();
      return element.classList.toggle("target", top <= y && y < bottom);
    })[0];
  }
}
