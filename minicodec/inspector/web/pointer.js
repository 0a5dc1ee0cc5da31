// The pointer on the stage: zooming, panning, wiping, choosing a block, and the values under it.

const CLICK_SLACK = 4; // screen pixels that a click may move before it is a drag
const WIPE_GRIP = 12;

let pointer = null; // where it is on the stage, if it is there
let drag = null;

const toPicture = ({ left, top, zoom }, [x, y]) => [(x - left) / zoom, (y - top) / zoom];
const centredOn = (x, y) => ({ x: clamp(x, 0, FILE.width), y: clamp(y, 0, FILE.height) });
const stageMiddle = () => [screenCanvas.clientWidth / 2, screenCanvas.clientHeight / 2];
const isOnWipe = (x) => state.wipe && Math.abs(x - wipeEdge()) < WIPE_GRIP;
const fitToStage = () => update({ zoom: null, x: null, y: null });

function pixelUnder(point) {
  const [x, y] = toPicture(stageCamera(), point).map(Math.floor);
  return x >= 0 && y >= 0 && x < FILE.width && y < FILE.height ? [x, y] : null;
}

/** Zoom, keeping the place at one point of the stage where it is. */
function zoomAbout(point, wanted) {
  const zoom = Math.min(wanted, MOST_ZOOM);
  if (zoom <= fittingZoom()) return fitToStage();
  const place = toPicture(stageCamera(), point);
  const centre = stageMiddle().map((middle, axis) => place[axis] + (middle - point[axis]) / zoom);
  return update({ zoom, ...centredOn(...centre) });
}

/** Zoom by whole steps, which keep all pixels the same size, and towards the chosen block. */
function zoomBy(direction) {
  const steps = [0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, MOST_ZOOM];
  const now = stageCamera().zoom;
  const zoom =
    direction > 0
      ? steps.find((step) => step > 1.1 * now)
      : steps.findLast((step) => step < now / 1.1);
  if (state.block) Object.assign(state, centredOn(...state.block));
  return zoomAbout(stageMiddle(), zoom ?? (direction > 0 ? MOST_ZOOM : 0));
}

function listenToStage() {
  const pointOf = (event) => [event.offsetX, event.offsetY];
  screenCanvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoomAbout(pointOf(event), stageCamera().zoom * 2 ** clamp(-event.deltaY / 300, -0.5, 0.5));
  });
  screenCanvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    screenCanvas.setPointerCapture(event.pointerId);
    const centre = toPicture(stageCamera(), stageMiddle());
    drag = { from: pointOf(event), centre, isWipe: isOnWipe(event.offsetX), hasMoved: false };
  });
  screenCanvas.addEventListener("pointermove", (event) => {
    pointer = pointOf(event);
    screenCanvas.style.cursor = isOnWipe(event.offsetX) ? "ew-resize" : "";
    if (drag) dragTo(pointer);
    showReadout(shown);
  });
  screenCanvas.addEventListener("pointerup", (event) => {
    if (drag && !drag.hasMoved)
      update({ block: pixelUnder(pointOf(event)), part: PLANE_NAMES[shownPlane()] });
    drag = null;
  });
  screenCanvas.addEventListener("pointercancel", () => (drag = null));
  screenCanvas.addEventListener("pointerleave", () => {
    pointer = null;
    showReadout(shown);
  });
}

function dragTo([x, y]) {
  const [dx, dy] = [x - drag.from[0], y - drag.from[1]];
  drag.hasMoved ||= Math.hypot(dx, dy) > CLICK_SLACK;
  if (!drag.hasMoved) return;
  if (drag.isWipe) update({ at: clamp(x / screenCanvas.clientWidth, 0, 1) });
  else if (state.zoom)
    update(centredOn(drag.centre[0] - dx / state.zoom, drag.centre[1] - dy / state.zoom));
}

/** The values under the pointer or, for those who use the keyboard, at the chosen pixel. */
function showReadout(picture) {
  const pixel = picture && ((pointer && pixelUnder(pointer)) ?? state.block);
  if (!pixel)
    return fill(
      byId("readout"),
      picture && "Point at a pixel for its values. Click a block to follow it through the codec.",
    );
  const plane = shownPlane();
  const [x, y] = pixel.map((place) => place >> shiftOf(plane));
  const values = availableViews()
    .filter((view) => view !== "true_residual" || [state.view, state.wipe].includes(view))
    .map((view) => {
      const value = sampleAt(planesOf(picture, view)[plane], x, y);
      const text = VIEWS[view].isSigned ? signed(value) : value;
      return el(
        "span",
        {},
        `${VIEWS[view].label.toLowerCase()} `,
        el("b", { "data-view": view }, text),
      );
    });
  return fill(
    byId("readout"),
    el("span", {}, bold(PLANE_NAMES[plane]), ` at (${x}, ${y})`),
    values,
  );
}
