// Paints the ruler and the lanes.

import { clock } from "./dom.js";

const STEPS = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600,
];
const LABEL_PIXELS = 80;
const FAINT_POWER = 0.6; // of each sample, so that quiet speech shows too

/** An empty canvas, in CSS pixels, with its page's colours and the view's scale. */
function sheet(canvas, view) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const x = (time) => Math.max(-10, Math.min(width + 10, view.shareOf(time) * width));
  const use = (name, alpha = 1) => {
    pen.fillStyle = style.getPropertyValue(`--${name}`);
    pen.strokeStyle = pen.fillStyle;
    pen.globalAlpha = alpha;
  };
  const box = (start, end, top, tall, least = 1) => [
    x(start),
    top,
    Math.max(x(end) - x(start), least),
    tall,
  ];
  return { pen, width, height, x, use, box };
}

export function drawRuler(canvas, view, doubts) {
  const { pen, width, height, x, use, box } = sheet(canvas, view);
  use("doubt");
  for (const [start, end] of doubts) pen.fillRect(...box(start, end, height - 6, 6, 3));
  const step = STEPS.find((seconds) => (seconds / view.span) * width > LABEL_PIXELS) ?? 7200;
  use("quiet");
  pen.font = "11px system-ui, sans-serif";
  for (let tick = Math.ceil(view.start / step); tick * step <= view.end; tick += 1) {
    pen.fillRect(x(tick * step), 6, 1, height - 6);
    pen.fillText(clock(tick * step, Number(step < 1) + Number(step < 0.1)), x(tick * step) + 4, 15);
  }
}

/** `wave` may be of an earlier view, and is then stretched to fit until the new one comes. */
export function drawLane(canvas, view, { wave, turns, chosen, offered, doubts }) {
  const paper = sheet(canvas, view);
  const { pen, height, use, box } = paper;
  use("doubt", 0.16);
  for (const [start, end] of doubts) pen.fillRect(...box(start, end, 0, height));
  const inView = turns.filter((turn) => turn.end > view.start && turn.start < view.end);
  for (const turn of inView) {
    const colour = turn.who === null ? "microphone" : "voice";
    use(colour, turn.who === null ? 0.35 : 0.16);
    pen.fillRect(...box(turn.start, turn.end, 4, height - 8));
    use(colour);
    pen.fillRect(...box(turn.start, turn.end, 4, 4));
  }
  if (wave) drawWave(paper, view, wave);
  for (const turn of inView.filter((turn) => turn.labelled || turn === chosen)) {
    use(turn === chosen ? "ink" : "voice");
    pen.lineWidth = turn === chosen ? 2 : 1;
    pen.setLineDash(turn === chosen ? [] : [4, 3]);
    pen.strokeRect(...box(turn.start, turn.end, 4, height - 8));
  }
  use("voice");
  pen.lineWidth = 2;
  pen.setLineDash([2, 3]);
  for (const { start, end } of offered) pen.strokeRect(...box(start, end, 5, height - 10));
}

function drawWave({ pen, width, height, use }, view, { start, end, extremes }) {
  const columns = extremes.length / 2;
  const left = view.shareOf(start) * width;
  const step = ((end - start) / view.span / columns) * width;
  const y = (sample) =>
    height / 2 + 2 - Math.sign(sample) * Math.abs(sample) ** FAINT_POWER * (height / 2 - 8);
  use("voice", 0.9);
  pen.beginPath();
  for (let column = 0; column < columns; column += 1) {
    pen.lineTo(left + column * step, y(extremes[2 * column + 1]) - 0.5);
  }
  for (let column = columns - 1; column >= 0; column -= 1) {
    pen.lineTo(left + column * step, y(extremes[2 * column]) + 0.5);
  }
  pen.fill();
}
