// The picture on the stage: its view or two, the overlays, the chosen block, and the legend.

const screenCanvas = byId("screen");
const CHOSEN_COLOUR = "#4df3ff";
const ROOM_FOR_VALUES = 30; // screen pixels that a sample needs before its value is written in it

const fittingZoom = () =>
  Math.min(
    screenCanvas.clientWidth / FILE.width,
    screenCanvas.clientHeight / FILE.height,
    MOST_ZOOM,
  );

function stageCamera() {
  const zoom = state.zoom ?? fittingZoom();
  const [x, y] = [state.x ?? FILE.width / 2, state.y ?? FILE.height / 2];
  const [left, top] = [
    screenCanvas.clientWidth / 2 - x * zoom,
    screenCanvas.clientHeight / 2 - y * zoom,
  ];
  return { zoom, left: Math.round(left), top: Math.round(top) };
}

const wipeEdge = () => state.at * screenCanvas.clientWidth;

function drawStage(picture) {
  const entry = PICTURES.get(state.frame);
  const title = (view) =>
    VIEWS[view].label +
    (shownPlane() || VIEWS[view].isSigned ? ` (${PLANE_NAMES[shownPlane()]})` : "");
  fill(byId("left-label"), picture && title(state.view));
  fill(byId("right-label"), picture && state.wipe && title(state.wipe));
  fill(byId("message"), stageMessage(entry));
  refill(byId("legend"), picture && legendOf(picture));

  const pen = penFor(screenCanvas);
  if (!picture) return;
  const camera = stageCamera();
  const [width, height] = [screenCanvas.clientWidth, screenCanvas.clientHeight];
  const edge = state.wipe ? wipeEdge() : width;
  const onEachSide = (draw) => {
    clipped(pen, [0, 0, edge, height], () => draw(pen, camera, picture, state.view));
    if (state.wipe)
      clipped(pen, [edge, 0, width, height], () => draw(pen, camera, picture, state.wipe));
  };
  onEachSide(drawView);
  if (!entry.lost) {
    clipped(pen, frameOnScreen(camera), () => {
      for (const overlay of activeOverlays()) overlay.draw(pen, camera, picture);
    });
    drawChoice(pen, camera, picture);
  }
  onEachSide(writeValues);
  if (state.wipe) drawWipe(pen, edge, height);
}

const frameOnScreen = ({ left, top, zoom }) => [left, top, FILE.width * zoom, FILE.height * zoom];

function clipped(pen, box, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(...box);
  pen.clip();
  draw();
  pen.restore();
}

function stageMessage({ frame, lost }) {
  if (!HELD.has(frame)) {
    return `Frame ${frame} is not in this page. To see it, run minicodec inspect with --start ${frame}.`;
  }
  return lost && "This picture is lost: you see the decoder's guess.";
}

function drawView(pen, camera, picture, view) {
  // Enlarged pixels stay sharp; a shrunken picture would alias without smoothing.
  pen.imageSmoothingEnabled = camera.zoom * devicePixelRatio < 1;
  const isTinted = state.fill && picture.blocks.length && state.plane === "colour"; // colours over colours cannot be read
  pen.drawImage(imageOf(picture, view, isTinted ? "Y" : state.plane), ...frameOnScreen(camera));
}

function writeValues(pen, camera, picture, view) {
  const plane = planesOf(picture, view)[shownPlane()];
  const side = camera.zoom * 2 ** shiftOf(shownPlane());
  if (side < ROOM_FOR_VALUES) return;
  pen.font = fontOf(Math.min(side / 2.8, 1.2 * rem()));
  const first = (offset) => Math.max(Math.floor(-offset / side), 0);
  for (
    let y = first(camera.top);
    y < plane.rows && camera.top + y * side < screenCanvas.clientHeight;
    y++
  ) {
    for (
      let x = first(camera.left);
      x < plane.columns && camera.left + x * side < screenCanvas.clientWidth;
      x++
    ) {
      writeBoldly(
        pen,
        minus(sampleAt(plane, x, y)),
        camera.left + (x + 0.5) * side,
        camera.top + (y + 0.5) * side,
      );
    }
  }
}

function drawChoice(pen, camera, picture) {
  const block = chosenBlock(picture);
  if (!block) return;
  outline(pen, camera, inLuma(chosenTransform(picture)), CHOSEN_COLOUR, 1);
  outline(pen, camera, block, "black", 5);
  outline(pen, camera, block, CHOSEN_COLOUR, 3);
}

function drawWipe(pen, edge, height) {
  const line = new Path2D(`M ${edge} 0 V ${height}`);
  strokeBoldly(pen, line, "white", 2);
  pen.beginPath();
  pen.arc(edge, height / 2, rem(), 0, 2 * Math.PI);
  pen.fillStyle = "white";
  pen.fill();
  pen.fillStyle = "black";
  pen.font = fontOf(1.2 * rem());
  pen.fillText("↔", edge, height / 2);
}

function legendOf(picture) {
  const isSigned = [state.view, state.wipe].some((view) => VIEWS[view]?.isSigned);
  const reach = MID_GREY / state.gain;
  const gain = { "data-key": "gain", title: "Key: G", onclick: nextGain };
  const overlays = PICTURES.get(picture.frame).lost ? [] : activeOverlays();
  return [
    !state.wipe && !overlays.length && el("span", {}, VIEWS[state.view].about),
    isSigned &&
      el(
        "span",
        {},
        ramp("", signed(-reach), "black, white", signed(reach)),
        " ",
        el("button", gain, `gain ×${state.gain}`),
      ),
    overlays.map((overlay) => overlay.legend(picture)),
  ];
}

const nextGain = () => update({ gain: after(state.gain, GAINS) });

/** The overlays that are switched on, the lowest first. */
const activeOverlays = () =>
  [
    FILLS[state.fill],
    ...Object.keys(LINES).map((name) => state.lines.includes(name) && LINES[name]),
  ].filter(Boolean);
