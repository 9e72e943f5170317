// Small helpers. Text only ever enters the page as text.

export function byId(id) {
  return document.getElementById(id);
}

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function voiceOf(person) {
  return person === null ? "var(--microphone)" : `var(--voice-${person})`;
}

export function clock(seconds, places = 0) {
  const rounded = Number(Math.max(seconds, 0).toFixed(places));
  const rest = (rounded % 60).toFixed(places).padStart(places ? places + 3 : 2, "0");
  const minutes = Math.floor(rounded / 60);
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
