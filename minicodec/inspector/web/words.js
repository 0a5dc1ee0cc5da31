// The codec's numbers in the lecture's words.

const TYPE_WORDS = {
  I: "An I picture stands alone: each block is predicted from the pixels above it and to its left.",
  P: "A P picture is predicted from the past.",
  B: "A B picture is predicted from the past and the future, so it is sent after both.",
};

const MODE_WORDS = {
  intra:
    "No other picture is used. The block is guessed from the decoded pixels along its top and left.",
  inter:
    "The encoder searched for a match in a picture that the decoder already has, and sent a vector that points to it.",
  merge:
    "The block takes over a neighbour's motion, so only which neighbour is sent, not the vector.",
  copy: FILE.codec.merge
    ? "The block takes over a neighbour's motion and has no residual: the cheapest block there is."
    : "The block is copied from the same place, with no vector and no residual: the cheapest block there is.",
};

const STEP_WORDS = {
  transform: "The DCT gathers the residual into a few coefficients, the slowest at the top left. ",
  quantise:
    "Only the rounding to whole steps loses anything, " +
    "and the encoder may drop a level that is not worth its bits.",
  copied: "A copied block sends no residual. It is cut up here only to show what it goes without.",
  noSource:
    "Give minicodec inspect the source too, " +
    "and the true residual and coefficients stand beside these.",
};

const KIND_WORDS = {
  headers: "type, QP, checksums, padding",
  modes: "how blocks are cut and predicted",
  vectors: "where their matches are",
  levels: "the quantised residual",
  damaged: "bytes that make no picture",
};

const vectorWords = ({ dx, dy }) => `(${signed(dx)}, ${signed(dy)})`;
const squareWords = ({ x, y, size }) => `${size}×${size} at (${x}, ${y})`;
const bitWords = (bits) => counted(bits, "bit", 1);

function directionWords(direction) {
  const degrees = FILE.codec.directions[direction];
  if (typeof degrees !== "number") return degrees;
  const compass = ["top right", "top", "top left", "left", "bottom left"];
  return `from the ${compass[Math.round(degrees / 45) - 1]}, ${grouped(degrees)}°`;
}

function costAndQuality(entry) {
  const psnr =
    entry.psnr === "exact" ? "exact luma" : entry.psnr !== null && `${entry.psnr.toFixed(2)} dB`;
  return [counted(bytesOf(entry), "byte"), psnr].filter(Boolean).join(" · ");
}

const pictureFacts = (entry) => (entry.lost ? "lost" : `${entry.type} · ${costAndQuality(entry)}`);

/** What an element's value says. */
function valueWords({ name, value }) {
  if (name in FILE.codec.meanings) return FILE.codec.meanings[name][value];
  if (name === "split" || name === "has levels" || name === "end of block")
    return value ? "yes" : "no";
  if (name === "direction") return directionWords(value);
  if (name === "transform") return `${value}×${value}`;
  if (name === "reference") return value ? `nearest but ${value}` : "nearest";
  if (name.startsWith("vector"))
    return signed(value);
  return minus(value);
}
