// Drawing the page from its state. Every change goes through `update`, and so comes here.

let shown = null; // the arrays of the picture on the stage; null if the page does not hold it
let latestRender = 0;
let panelKey = null;

async function render() {
  const turn = ++latestRender;
  document.body.setAttribute("aria-busy", "true");
  const picture = HELD.has(state.frame) ? await load(state.frame) : null;
  const vectors = picture && state.block && !isPlaying() ? vectorsAt(picture, ...state.block) : [];
  const references = new Map(
    await Promise.all(vectors.map(async ({ reference }) => [reference, await load(reference)])),
  );
  if (turn !== latestRender) return; // the state has moved on meanwhile

  shown = picture;
  const block = picture && !isPlaying() && chosenBlock(picture);
  showControls(Boolean(block));
  drawStage(picture);
  showReadout(picture);
  drawTimeline();
  showPanel(picture, block, references);
  document.body.setAttribute("aria-busy", "false");
}

/** The panel is slow to build and may be scrolled, so it is left alone unless it must change. */
function showPanel(picture, block, references) {
  const key = JSON.stringify([
    state.frame,
    state.block,
    state.part,
    state.plane,
    state.gain,
    isPlaying(),
  ]);
  if (key === panelKey) return;
  panelKey = key;
  const panel = byId("panel");
  const scroll = Boolean(block) === Boolean(byId("block")) ? panel.scrollTop : 0;
  refill(
    panel,
    block
      ? blockPanel(picture, block, references)
      : picturePanel(PICTURES.get(state.frame), picture),
  );
  panel.scrollTop = scroll;
}

function showFile() {
  const rate = (8 * FILE.bytes * FILE.fps) / FILE.pictures.length / 1000;
  const facts = [
    `${FILE.width}×${FILE.height}${FILE.planes === 1 ? " grey" : ""}`,
    `${counted(FILE.pictures.length, "picture")} at ${grouped(FILE.fps, 3)} a second`,
    counted(FILE.bytes, "byte"),
    `${grouped(rate, 1)} kbit/s`,
    FILE.codec.arithmetic ? "arithmetic coding" : "Exp-Golomb codes",
  ];
  fill(byId("name"), FILE.name);
  fill(byId("facts"), facts.join(" · "));
  fill(
    byId("notes"),
    FILE.notes.map((note) => paragraph(note[0].toUpperCase(), note.slice(1), ".")),
  );
}

function followAddress() {
  readAddress();
  render();
}

showFile();
makeWipeMenu();
listenToStage();
listenToTimeline();
listenToKeys();
followAddress();
addEventListener("hashchange", followAddress);
new ResizeObserver(render).observe(byId("stage"));
