// Numbers in the lecture's words. What holds only for one codec comes from its `Vocabulary`.

// What damage has done to a picture: its mark in the timeline, a few words, and the whole story.
const HARMS = {
  lost: {
    mark: "×",
    label: "lost",
    story: () =>
      "This picture is lost: its bits are missing or damaged, and you see the decoder's guess. The error spreads to every picture that leans on it.",
  },
  unreadable: {
    mark: "?",
    label: "unreadable",
    story: () =>
      "This picture's own bits are intact, but cannot be read without a picture that is lost. You see the decoder's guess.",
  },
  damaged: {
    mark: "!",
    label: "partly lost",
    story: () => "A part of this picture is lost, and there you see the decoder's guess.",
  },
  mismatched: {
    mark: "!",
    label: "not exact",
    story: () => "These pixels fail their checksum: they are not those that the encoder rebuilt.",
  },
  tainted: {
    mark: "~",
    label: "not exact",
    story: () =>
      "This picture leans on a damaged one. Its own bits are intact, and its blocks, vectors and levels are true, but its prediction and pixels may be wrong.",
  },
  guessed: {
    mark: "?",
    label: "a guess",
    story: ({ inherits }) =>
      `This picture leans on a damaged one. Its own bits are intact, but reading them may take more from its references than pixels: ${inherits}. So its blocks, vectors, levels and bits by kind are shown as guesses, and its pixels may be wrong.`,
  },
};

const isConcealed = (entry) => ["lost", "unreadable"].includes(entry.harm);
const isGuessed = (entry) => entry.harm === "guessed";
const harmWarning = (clip, { harm }) => harm && warning(HARMS[harm].story(clip.codec));

const KIND_WORDS = {
  headers: "parameters, framing, padding",
  modes: "how blocks are cut and predicted",
  vectors: "where their matches are",
  levels: "the quantised residual",
  unread: "pictures that were not taken apart",
  damaged: "bytes that make no picture",
  other: "bytes of no picture that is shown",
};

const FIELD_NAMES = [null, "top field", "bottom field"];

const pointWords = (dx, dy) => `(${signed(dx)}, ${signed(dy)})`;
const areaWords = ({ x, y, width, height }) => `${width}×${height} at (${minus(x)}, ${minus(y)})`;
const bitWords = (bits) => counted(bits, "bit", 1);
const qpWords = ({ quantiser }, qp) => quantiser && qp !== undefined && `${quantiser} ${qp}`;
const dotted = (...facts) => facts.filter(Boolean).join(" · ");

function typeWords({ type, frame, references }) {
  if (type === "I") return "An I picture stands alone: it uses no other picture.";
  if (type === "P")
    return "A P picture may predict its blocks from pictures that were sent before it.";
  const isBetween = references[0] < frame && frame < references.at(-1);
  return `A B picture may predict a block from two matches.${isBetween ? " This one lies between its references, and is sent after them." : ""}`;
}

function directionWords({ directions }, direction) {
  const degrees = directions[direction];
  if (typeof degrees !== "number") return degrees;
  const compass = ["right", "top right", "top", "top left", "left", "bottom left", "bottom"];
  return `from the ${compass[Math.round(degrees / 45)]}, ${grouped(degrees)}°`;
}

function costAndQuality({ bytes, psnr }) {
  const quality = psnr === "exact" ? "exact luma" : psnr !== undefined && `${psnr.toFixed(2)} dB`;
  return dotted(bytes !== undefined && counted(bytes, "byte"), quality);
}

const pictureFacts = (entry) =>
  entry.harm === "lost"
    ? "lost"
    : dotted(entry.type, costAndQuality(entry), HARMS[entry.harm]?.label);

/** What an element's value says. */
function valueWords({ meanings, pixels_per_unit }, { name, value }) {
  if (name in pixels_per_unit) return `difference ${signed(value * pixels_per_unit[name])} px`;
  return meanings[name]?.[value] ?? minus(value);
}

/** A link, if the timeline has that frame. A reference need not be one that is ever shown. */
const frameLink = (clip, frame, key = frame) =>
  clip.entries.has(frame)
    ? link(clip, `frame-${key}`, `frame ${frame}`, { frame })
    : frameWords(clip, frame);

const frameWords = (clip, frame) =>
  frame >= 0 && frame < clip.count ? `frame ${frame}` : "a picture that is not shown";
