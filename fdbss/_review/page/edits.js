// Corrections. Each function returns new edits and leaves the old ones as they were, for undo.
// People count from 0, and null is nobody. A span gives what talker `was` got there to `who`.

export const MOST_PEOPLE = 8;
const SHORTEST_SECONDS = 0.05;

export function owner(edits, person) {
  return person === null ? null : (edits.people[person].into ?? person);
}

/** Those who have a lane. */
export function present(edits) {
  return [...edits.people.keys()].filter((person) => edits.people[person].into === null);
}

export function nameOf(edits, person) {
  return person === null ? "Nobody" : edits.people[owner(edits, person)].name;
}

/** For how long two stretches of time overlap, or less the gap between them. */
export function shared(one, other) {
  return Math.min(one.end, other.end) - Math.max(one.start, other.start);
}

/** What is left of a span outside the `holes`, which are in order of time. */
function around(span, holes) {
  const starts = [span.start, ...holes.map((hole) => Math.max(hole.end, span.start))];
  const ends = [...holes.map((hole) => Math.min(hole.start, span.end)), span.end];
  return starts
    .map((start, k) => ({ ...span, start, end: ends[k] }))
    .filter((part) => part.end > part.start);
}

function overlapping(spans, span) {
  return spans.filter((other) => other.was === span.was && shared(other, span) > 0);
}

/** The first results' `turns`, cut wherever a span begins or ends. They are in order of time. */
export function turnsOf(turns, edits) {
  const { spans } = edits;
  const cut = turns.flatMap((turn) => {
    const own = overlapping(spans, turn);
    const inside = own.map((span) => ({
      ...span,
      start: Math.max(span.start, turn.start),
      end: Math.min(span.end, turn.end),
    }));
    return [...inside, ...around({ ...turn, who: turn.was, labelled: false }, own)];
  });
  for (const span of spans) {
    const isTheirs = (turn) => owner(edits, turn.who) === owner(edits, span.who);
    if (!cut.some((turn) => shared(turn, span) > 0 && isTheirs(turn))) cut.push(span);
  }
  return cut.sort((a, b) => a.start - b.start || a.was - b.was);
}

/** A turn that is nobody's stays where it was. */
export function laneOf(edits, turn) {
  return owner(edits, turn.who ?? turn.was);
}

/** They take the place of what their talkers had there. */
export function withSpans(edits, added) {
  const left = edits.spans.flatMap((span) => around(span, overlapping(added, span)));
  return { ...edits, spans: [...left, ...added].sort((a, b) => a.start - b.start) };
}

export function given(edits, turn, who) {
  return withSpans(edits, [{ ...turn, who, labelled: true }]);
}

export function canSplit(turn, time) {
  return turn.start + SHORTEST_SECONDS < time && time < turn.end - SHORTEST_SECONDS;
}

export function split(edits, turn, at) {
  return withSpans(edits, [
    { ...turn, end: at },
    { ...turn, start: at },
  ]);
}

function nameKey(name) {
  return name.normalize("NFC").replace(/\s/g, "").toLowerCase();
}

/** Giving someone another's name merges the two. */
export function renamed(edits, person, name) {
  const same = (other) => other !== person && nameKey(edits.people[other].name) === nameKey(name);
  const other = present(edits).find(same);
  if (other !== undefined) return merged(edits, person, other);
  return { ...edits, people: edits.people.with(person, { name, into: null }) };
}

export function merged(edits, person, into) {
  const follows = (other, number) => number === person || other.into === person;
  const people = edits.people.map((other, number) =>
    follows(other, number) ? { ...other, into } : other,
  );
  return { ...edits, people };
}

/** `wanted`, unless someone has that name. */
function freeName(edits, wanted) {
  const taken = new Set(present(edits).map((person) => nameKey(edits.people[person].name)));
  let name = wanted;
  for (let number = 2; taken.has(nameKey(name)); number += 1) name = `${wanted} (${number})`;
  return name;
}

export function unmerged(edits, person) {
  const name = freeName(edits, edits.people[person].name);
  return { ...edits, people: edits.people.with(person, { name, into: null }) };
}

export function withNewPerson(edits) {
  const name = freeName(edits, `Person ${edits.people.length + 1}`);
  return { ...edits, people: [...edits.people, { name, into: null }] };
}

export function reworded(edits, texts) {
  return { ...edits, texts: { ...edits.texts, ...texts } };
}

/** The same for edits that lead to the same sound. Splitting a turn alone changes none. */
export function soundOf(edits) {
  const moved = edits.spans.filter((span) => owner(edits, span.who) !== owner(edits, span.was));
  return JSON.stringify([
    edits.people.map((person) => person.into),
    moved.map(({ who, was, start, end }) => [who, was, start, end]),
  ]);
}

/** Whether there is anything to apply. */
export function differ(edits, applied) {
  const [one, other] = [edits, applied].map((each) =>
    JSON.stringify([
      soundOf(each),
      each.people.map((person) => person.name),
      Object.entries(each.texts).sort(),
    ]),
  );
  return one !== other;
}
