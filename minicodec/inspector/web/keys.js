// The keyboard. One table makes both the keys and their help.

function chooseView(digit) {
  const view = Object.keys(VIEWS)[digit - 1];
  if (availableViews().includes(view)) update({ view });
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const showHelp = () => byId("help").showModal();

// How the help writes the keys, what it says of them, and each key's action.
const KEYS = [
  ["← →", "Step through the pictures", { ArrowLeft: () => step(-1), ArrowRight: () => step(1) }],
  [
    "Home, End",
    "The first picture, the last",
    { Home: () => goTo(sequence()[0]), End: () => goTo(sequence().at(-1)) },
  ],
  ["Space", "Play or pause", { " ": togglePlay }],
  [
    "O",
    "Display order or bitstream order",
    { o: () => update({ order: after(state.order, ["display", "bitstream"]) }) },
  ],
  [
    "1 to 8",
    "Choose the view",
    Object.fromEntries(
      Object.keys(VIEWS).map((_, index) => [index + 1, () => chooseView(index + 1)]),
    ),
  ],
  [
    "W",
    "Wipe with another view",
    {
      w: () =>
        update({
          wipe: after(state.wipe, [
            null,
            ...availableViews().filter((view) => view !== state.view),
          ]),
        }),
    },
  ],
  [
    ", .",
    "Move the wipe",
    {
      ",": () => update({ at: Math.max(state.at - 0.05, 0) }),
      ".": () => update({ at: Math.min(state.at + 0.05, 1) }),
    },
  ],
  ["C", "Colour, or one plane", { c: () => update({ plane: after(state.plane, planeChoices()) }) }],
  ["G", "The gain of residual and error", { g: nextGain }],
  [
    "P, F, B",
    "Partition, forward vectors, backward vectors",
    Object.fromEntries(
      Object.keys(LINES).map((name) => [LINES[name].letter, () => toggleLine(name)]),
    ),
  ],
  [
    "M, R, Q, H",
    "Mode, reference, QP, heat map of bits",
    Object.fromEntries(
      Object.keys(FILLS).map((name) => [FILLS[name].letter, () => toggleFill(name)]),
    ),
  ],
  [
    "+ − 0",
    "Zoom in, zoom out, fit",
    { "+": () => zoomBy(1), "=": () => zoomBy(1), "-": () => zoomBy(-1), 0: fitToStage },
  ],
  [
    "Shift + arrows",
    "Choose a block, and move to its neighbours",
    Object.fromEntries(
      Object.entries(ARROWS).map(([name, way]) => [`Shift+${name}`, () => moveChoice(...way)]),
    ),
  ],
  ["T", "The block's next transform block", { t: nextTransform }],
  ["Esc", "Back to the whole picture", { Escape: () => update({ block: null }) }],
  ["Tab, Enter", "Reach any control, and press it. There, Space, Home and End are its own", {}],
  ["?", "This list", { "?": showHelp }],
];

const SCROLL_KEYS = [" ", "Home", "End"];

/** Whether the control that has the focus has its own use for a key. */
function isTaken({ target, key, shiftKey }) {
  if (target.closest("select")) return true;
  if (key === " " && target.closest("button, summary")) return true;
  if (key in ARROWS && !shiftKey && target.closest(".grid, .hex, .units")) return true;
  return SCROLL_KEYS.includes(key) && Boolean(target.closest(".panel, #notes"));
}

function listenToKeys() {
  const actions = new Map(KEYS.flatMap(([, , keys]) => Object.entries(keys)));
  const actionFor = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]"))
      return null;
    if (isTaken(event)) return null;
    if (event.shiftKey && event.key in ARROWS) return actions.get(`Shift+${event.key}`);
    return actions.get(event.key.length === 1 ? event.key.toLowerCase() : event.key);
  };
  addEventListener("keydown", (event) => {
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
  fill(
    byId("keys"),
    KEYS.map(([keys, about]) => el("tr", {}, el("th", {}, keys), el("td", {}, about))),
  );
  byId("show-help").addEventListener("click", showHelp);
}
