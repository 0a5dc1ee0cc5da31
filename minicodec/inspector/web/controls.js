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
    const due = new Promise((wake) => setTimeout(wake, 1000 / FILE.fps));
    await update({
      frame: after(
        state.frame,
        sequence().filter((frame) => HELD.has(frame)),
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
  if (!state.block && shown?.blocks.length) update(choosing(costliestBlock(shown)));
}

/** Choose the block next door, and bring it onto the stage if it is out of sight. */
function moveChoice(dx, dy) {
  const block = shown && chosenBlock(shown);
  if (!block) return followBlock();
  const beyond = (start, at, direction) =>
    direction > 0 ? start + block.size : direction < 0 ? start - 1 : at;
  const [x, y] = [beyond(block.x, state.block[0], dx), beyond(block.y, state.block[1], dy)];
  if (x < 0 || y < 0 || x >= FILE.width || y >= FILE.height) return null;
  const [left, top] = onScreen(stageCamera(), { x, y, size: 1 });
  const isInSight =
    left >= 0 && top >= 0 && left < screenCanvas.clientWidth && top < screenCanvas.clientHeight;
  return update({ block: [x, y], ...(isInSight ? {} : centredOn(x, y)) });
}

function nextTransform() {
  const block = shown && chosenBlock(shown);
  if (block)
    update(
      choosing(after(chosenTransform(shown), transformsOf(shown, block).filter(isVisible)), block),
    );
}

function jumpTo(index) {
  const panel = byId("panel");
  const offset =
    panel.querySelectorAll("section")[index].getBoundingClientRect().top -
    panel.getBoundingClientRect().top;
  panel.scrollBy(0, offset + 1);
}

function button(
  label,
  action,
  { pressed = null, title = null, disabled = false, name = label } = {},
) {
  const marks = {
    "aria-pressed": pressed !== null && String(pressed),
    "aria-label": name !== label && name,
  };
  return { label, action, marks: { ...marks, title, disabled } };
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

function showControls(isOnBlock) {
  const keyHint = (letter) => `Key: ${letter.toUpperCase()}`;
  showButtons(
    "views",
    Object.entries(VIEWS).map(([view, { label, about }], index) => {
      const disabled = !availableViews().includes(view);
      const title = disabled
        ? "Give minicodec inspect the source too"
        : `${about}. Key: ${index + 1}`;
      return button(label, () => update({ view }), {
        pressed: state.view === view,
        title,
        disabled,
      });
    }),
  );
  showButtons(
    "planes",
    planeChoices().map((plane) =>
      button(plane.replace("colour", "Colour"), () => update({ plane }), {
        pressed: state.plane === plane,
        title: keyHint("c"),
      }),
    ),
  );
  showButtons(
    "lines",
    Object.keys(LINES).map((name) =>
      button(LINES[name].label, () => toggleLine(name), {
        pressed: state.lines.includes(name),
        title: keyHint(LINES[name].letter),
      }),
    ),
  );
  showButtons(
    "fills",
    Object.entries(FILLS).map(([name, { label, letter }]) =>
      button(label, () => toggleFill(name), {
        pressed: state.fill === name,
        title: keyHint(letter),
      }),
    ),
  );
  showButtons("zooms", [
    button("−", () => zoomBy(-1), { name: "Zoom out" }),
    button("Fit", fitToStage, { pressed: !state.zoom, title: keyHint("0") }),
    button("+", () => zoomBy(1), { name: "Zoom in" }),
  ]);
  showButtons("steps", [
    button("←", () => step(-1), { name: "Previous picture" }),
    button(isPlaying() ? "Pause" : "Play", togglePlay, { title: "Key: space" }),
    button("→", () => step(1), { name: "Next picture" }),
  ]);
  showButtons(
    "orders",
    [
      ["display", "Display"],
      ["bitstream", "Bitstream"],
    ].map(([order, label]) =>
      button(label, () => update({ order }), {
        pressed: state.order === order,
        title: `${label} order. Key: O`,
      }),
    ),
  );
  showButtons("tabs", [
    button("The picture", () => update({ block: null }), {
      pressed: !isOnBlock,
      title: "Key: Esc",
    }),
    button("One block", followBlock, { pressed: isOnBlock }),
  ]);
  showButtons(
    "jumps",
    ["Predict", "Residual", "Transform", "Pairs", "Bits"].map((label, index) =>
      button(`${index + 1} ${label}`, () => jumpTo(index)),
    ),
  );
  byId("jumps").hidden = !isOnBlock;
  byId("planes").hidden = FILE.planes === 1;
  byId("wipe").value = state.wipe ?? "";
  fill(
    byId("position"),
    bold(`Frame ${state.frame}`),
    "\n",
    el("small", {}, pictureFacts(PICTURES.get(state.frame))),
  );
}

function makeWipeMenu() {
  const options = availableViews().map((view) => el("option", { value: view }, VIEWS[view].label));
  fill(byId("wipe"), el("option", { value: "" }, "nothing"), options);
  byId("wipe").addEventListener("change", ({ target }) => update({ wipe: target.value || null }));
}
