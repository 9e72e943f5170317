// The server. Addresses are relative, so each carries the secret that the page's own has.

export const MICROPHONE = -1;

async function ask(address, options) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Error(
      "fdbss review has stopped. Start it again, and open the address that it prints.",
    );
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `The server refused (${response.status}). Load the page again.`);
}

export async function get(address) {
  return (await ask(address)).json();
}

export async function send(method, address, body) {
  const headers = { "Content-Type": "application/json" };
  return (await ask(address, { method, headers, body: JSON.stringify(body) })).json();
}

function query(tracks, fields) {
  return new URLSearchParams([
    ...tracks.map((track) => ["lane", track]),
    ...Object.entries(fields),
  ]);
}

export function soundAddress(tracks, sound) {
  return `sound.wav?${query(tracks, { sound })}`;
}

/** Each column's least and greatest sample, in turn. */
export async function waveform(tracks, start, end, columns) {
  const response = await ask(`waveform?${query(tracks, { start, end, columns })}`);
  return new Float32Array(await response.arrayBuffer());
}
