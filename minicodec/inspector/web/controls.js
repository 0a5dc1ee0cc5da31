// The buttons, and what they and the keys do.

let playing = null; // stands for the present run of playing, if there is one
const isPlaying = () => playing !== null;

function goTo(frame) {
  playing = null;
  return update({ frame });
}

function step(direction) {
  const frames = sequence();
  return goTo(frames[clamp(frames.indexOf(state.frame) + direction, 0, frames.length - 1)]);
}

/** Play the pictures that the page holds, round and round, no faster than the clip's own rate. */
async function togglePlay() {
  const run = (playing = isPlaying() ? null : {});
  if (!run) await render();
  while (run && playing === run) {
    const due = new Promise((wake) => setTimeout(wake, 1000 / FIRST.fps));
    await update({
      frame: after(
        state.frame,
        sequence().filter((frame) => FIRST.held.has(frame)),
      ),
    });
    await due;
  }
}

const toggleLine = (name) =>
  update({
    lines: state.lines.includes(name)
      ? state.lines.filter((each) => each !== name)
      : [...state.lines, name],
  });
const toggleFill = (name) => update({ fill: state.fill === name ? null : name });

function followBlock() {
  const picture = FIRST.shown;
  if (picture?.blocks.length && !chosenBlock(picture)) update(costliestBlock(picture));
}

/** Choose the block next door as it is seen, and bring it onto the stage if it is out of sight. */
function moveChoice(right, down) {
  const picture = FIRST.shown;
  const block = picture && chosenBlock(picture);
  if (!block) return followBlock();
  const { a, b, c, d } = uprightMatrix(picture);
  const beyond = (start, length, at, direction) =>
    direction > 0 ? start + length : direction < 0 ? start - 1 : at;
  const pixel = [
    beyond(block.x, block.width, state.block[0], a * right + b * down),
    beyond(block.y, block.height, state.block[1], c * right + d * down),
  ];
  if (!covers(picture.region, ...pixel)) return null;
  const isInSight = covers(seenBy(stageCamera(FIRST), ...stageSize(FIRST)), ...pixel);
  return update({ block: pixel, ...(isInSight ? {} : centredOn(pixel)) });
}

function nextTransform() {
  const picture = FIRST.shown;
  const [block, tile] = picture ? [chosenBlock(picture), chosenTransform(picture)] : [];
  if (tile) update(choosing(picture, after(tile, transformsOf(picture, block)), block));
}

/** To one of the block's steps: in every panel, or in the first where they stand in one column. */
function jumpTo(index) {
  for (const clip of CLIPS.toReversed())
    clip.panelBox.querySelectorAll("section")[index]?.scrollIntoView({ block: "start" });
}

/** Scroll the page until the panel shows, with as much of the picture as leaves it half the room. */
function revealPanel() {
  const [stage, panel] = [byId("stages"), byId("tabs")].map(
    (node) => node.getBoundingClientRect().top,
  );
  scrollBy(0, Math.max(stage, panel - 0.6 * innerHeight));
}

function button(label, action, { pressed = null, name = label, ...marks } = {}) {
  const aria = {
    "aria-pressed": pressed !== null && String(pressed),
    "aria-label": name !== label && name,
  };
  return { label, action, marks: { ...aria, ...marks } };
}

/** Buttons are made once and then kept up to date, so that a click survives a redraw. */
function showButtons(id, buttons) {
  const group = byId(id);
  if (!group.children.length)
    fill(
      group,
      buttons.map(({ action }) => el("button", { onclick: action })),
    );
  buttons.forEach(({ label, marks }, index) => {
    const node = group.children[index];
    if (node.textContent !== label) node.textContent = label;
    for (const [name, value] of Object.entries(marks)) {
      if (value === null || value === false) node.removeAttribute(name);
      else node.setAttribute(name, value);
    }
  });
}

const keyHint = (letter) => `Key: ${letter.toUpperCase()}`;

function showToolbar() {
  const views = Object.entries(VIEWS).map(([view, { label, about, isAbsent }], index) => {
    const disabled = !availableViews().includes(view);
    const title = disabled
      ? "Give minicodec inspect the source too"
      : `${about}. Key: ${index + 1}`;
    return (
      !isAbsent &&
      button(label, () => update({ view }), { pressed: state.view === view, title, disabled })
    );
  });
  showButtons("views", views.filter(Boolean));
  const planes = planeChoices().map((plane) =>
    button(capitalised(plane), () => update({ plane }), {
      pressed: state.plane === plane,
      title: keyHint("c"),
    }),
  );
  showButtons("planes", IN_COLOUR ? planes : []);
  const overlayButtons = (overlays, toggle, isPressed) =>
    Object.entries(overlays)
      .filter(([, { isIn }]) => CLIPS.some(isIn))
      .map(([name, { label, letter }]) =>
        button(label, () => toggle(name), { pressed: isPressed(name), title: keyHint(letter) }),
      );
  showButtons(
    "lines",
    overlayButtons(LINES, toggleLine, (name) => state.lines.includes(name)),
  );
  showButtons(
    "fills",
    overlayButtons(FILLS, toggleFill, (name) => state.fill === name),
  );
  showButtons("zooms", [
    button("−", () => zoomBy(-1), { name: "Zoom out" }),
    button("Fit", fitToStage, { pressed: !state.zoom, title: keyHint("0") }),
    button("+", () => zoomBy(1), { name: "Zoom in" }),
  ]);
  byId("wipe").value = state.wipe ?? "";
}

function showTransport() {
  showButtons("steps", [
    button("←", () => step(-1), { name: "Previous picture" }),
    button(isPlaying() ? "Pause" : "Play", togglePlay, { title: "Key: space" }),
    button("→", () => step(1), { name: "Next picture" }),
  ]);
  const orders = Object.keys(FIRST.orders).map((order) =>
    button(capitalised(order), () => update({ order }), {
      pressed: state.order === order,
      title: `${capitalised(order)} order. Key: O`,
    }),
  );
  showButtons("orders", orders);
  const entry = FIRST.entries.get(state.frame);
  fill(
    byId("position"),
    bold(`Frame ${state.frame}`),
    "\n",
    el("small", {}, entry && CLIPS.length === 1 && pictureFacts(entry)),
  );
}

function showTabs(isOnBlock) {
  showButtons("tabs", [
    button("The picture", () => update({ block: null }), {
      pressed: !isOnBlock,
      title: "Key: Esc",
    }),
    button("One block", followBlock, { pressed: isOnBlock }),
  ]);
  const fourth = CLIPS.every(({ codec }) => codec.scanned && codec.paired) ? "Pairs" : "Levels";
  const steps = ["Predict", "Residual", "Transform", fourth, "Bits"];
  showButtons(
    "jumps",
    steps.map((label, index) => button(`${index + 1} ${label}`, () => jumpTo(index))),
  );
  byId("jumps").hidden = !isOnBlock;
}

function makeWipeMenu() {
  const options = availableViews().map((view) => el("option", { value: view }, VIEWS[view].label));
  fill(byId("wipe"), el("option", { value: "" }, "nothing"), options);
  byId("wipe").addEventListener("change", ({ target }) => update({ wipe: target.value || null }));
}
