// What is on show. All of it lives in the address, so that a link leads to the very same sight.

const PLANE_NAMES = ["Y", "Cb", "Cr"].slice(0, FILE.planes);
const GAINS = [1, 2, 4, 8, 16];
const MOST_ZOOM = 96; // screen pixels to a picture's pixel

const oneOf = (choices) => (text) => choices().find((choice) => String(choice) === text);
const within = (low, high) => (text) =>
  text && isFinite(text) ? clamp(+text, low, high) : undefined;

function readPoint(text) {
  const [, x, y] = text.match(/^(\d+),(\d+)$/) ?? [];
  return x < FILE.width && y < FILE.height ? [+x, +y] : undefined;
}

// name: its value at first, and how to read it from the address. What cannot be read is ignored.
const FIELDS = {
  frame: [FILE.held[0], oneOf(() => [...PICTURES.keys()])],
  view: ["decoded", oneOf(availableViews)],
  wipe: [null, oneOf(availableViews)],
  at: [0.5, within(0, 1)], // where the wipe stands, as a share of the stage's width
  plane: [FILE.planes > 1 ? "colour" : "Y", oneOf(planeChoices)],
  gain: [FILE.palette.gain, oneOf(() => GAINS)],
  lines: [[], (text) => Object.keys(LINES).filter((name) => text.split(",").includes(name))],
  fill: [null, oneOf(() => Object.keys(FILLS))],
  block: [null, readPoint], // a luma pixel, which picks a block and a transform block within it
  part: ["Y", oneOf(() => PLANE_NAMES)], // that transform block's plane
  order: ["display", oneOf(() => ["display", "bitstream"])],
  zoom: [null, within(0.01, MOST_ZOOM)], // null fits the picture to the stage
  x: [null, within(0, FILE.width)], // the place at the middle of the stage, when zoomed
  y: [null, within(0, FILE.height)],
};

const state = {};

function planeChoices() {
  return FILE.planes > 1 ? ["colour", ...PLANE_NAMES] : PLANE_NAMES;
}

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [name, [initial, read]] of Object.entries(FIELDS)) {
    state[name] = (given.has(name) ? read(given.get(name)) : undefined) ?? initial;
  }
}

function writeAddress() {
  const worded = (value) => (typeof value === "number" ? +value.toFixed(3) : value);
  const changed = Object.entries(FIELDS)
    .filter(([name, [initial]]) => name === "frame" || String(state[name]) !== String(initial))
    .map(([name]) => `${name}=${worded(state[name])}`);
  history.replaceState(null, "", `#${changed.join("&")}`);
}

let addressTimer = null;

function update(changes) {
  Object.assign(state, changes);
  // Browsers refuse an address that changes many times a second.
  clearTimeout(addressTimer);
  addressTimer = setTimeout(writeAddress, 150);
  return render();
}

const sequence = () => (state.order === "display" ? [...PICTURES.keys()] : FILE.bitstreamOrder);

/** The next of some choices, going round. */
const after = (current, choices) => choices[(choices.indexOf(current) + 1) % choices.length];
