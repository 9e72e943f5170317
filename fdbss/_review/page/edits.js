// Corrections. Each function returns new edits and leaves the old ones as they were, for undo.
// People count from 0, and null is nobody.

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

/** The tracks that are heard in someone's lane, of the `count` that exist. */
export function tracksOf(edits, person, count) {
  return [...edits.people.keys()].filter(
    (track) => track < count && owner(edits, track) === person,
  );
}

/** A turn that is nobody's stays where it was, or else goes to the microphone's lane: null. */
export function laneOf(edits, turn) {
  return owner(edits, turn.who ?? turn.was);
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

export function withNewPerson(edits) {
  const taken = new Set(edits.people.map((person) => nameKey(person.name)));
  let number = edits.people.length + 1;
  while (taken.has(nameKey(`Person ${number}`))) number += 1;
  return { ...edits, people: [...edits.people, { name: `Person ${number}`, into: null }] };
}

export function given(edits, index, who) {
  return {
    ...edits,
    turns: edits.turns.with(index, { ...edits.turns[index], who, labelled: true }),
  };
}

export function canSplit(turn, time) {
  return turn.start + SHORTEST_SECONDS < time && time < turn.end - SHORTEST_SECONDS;
}

export function split(edits, index, time) {
  const turn = { ...edits.turns[index], labelled: true };
  const at = Number(time.toFixed(3));
  return {
    ...edits,
    turns: edits.turns.toSpliced(index, 1, { ...turn, end: at }, { ...turn, start: at }),
  };
}

export function reworded(edits, segment, text) {
  return { ...edits, texts: { ...edits.texts, [segment]: text } };
}

/** Whether there is anything to apply. Splitting a turn alone changes no result. */
export function differ(edits, applied) {
  const renamedSome = applied.people.some(
    (person, number) => person.name !== edits.people[number].name,
  );
  const movedSome = edits.turns.some((turn) => owner(edits, turn.who) !== turn.was);
  return renamedSome || movedSome || Object.keys(edits.texts).length > 0;
}
