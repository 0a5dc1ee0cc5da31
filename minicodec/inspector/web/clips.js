// The files that the page shows: one, or two side by side. `holding.py` says what each holds.

const PAGE = JSON.parse(byId("facts-of-page").textContent);
const CLIPS = PAGE.clips.map(openClip);
const FIRST = CLIPS[0]; // the address counts in its pixels, and the keys step through its pictures

function openClip(facts, index) {
  const inDisplayOrder = facts.timeline.toSorted((one, other) => one.frame - other.frame);
  return {
    ...facts,
    index,
    entries: new Map(inDisplayOrder.map((entry) => [entry.frame, entry])),
    orders: {
      display: inDisplayOrder.map((entry) => entry.frame),
      bitstream: facts.timeline.map((entry) => entry.frame),
    },
    held: new Set(facts.held),
    ...partsOf(index),
  };
}

/** Each file has its own stage, panel and timeline: copies of the page's templates. */
function partsOf(index) {
  const parts = {};
  for (const template of document.querySelectorAll("template")) {
    const copy = template.content.cloneNode(true);
    for (const node of copy.querySelectorAll("[data-part]")) {
      parts[`${node.dataset.part}Box`] = node;
      node.id = idIn({ index }, node.dataset.part);
    }
    template.parentNode.append(copy);
  }
  return parts;
}

function idIn(clip, name) {
  return clip.index ? `${name}-beside` : name;
}

const entryOf = (picture) => picture.clip.entries.get(picture.frame);
