// Mouse and fingers on the stage: zooming, panning, wiping, choosing a block, and the values there.

const SLACK = { mouse: 4, other: 10 }; // screen pixels that a click may move before it is a drag
const WIPE_GRIP = 16;

let pointed = null; // the pixel under the mouse, in the first file
let gesture = null;
const pointers = new Map(); // those that are down, and where they are

const isOnWipe = (clip, x) => state.wipe && Math.abs(x - wipeEdge(clip)) < WIPE_GRIP;
const fitToStage = () => update({ zoom: null, x: null, y: null });

function centredOn(place, clip = FIRST) {
  const [x, y] = carried(place, clip, FIRST);
  return { x: clamp(x, 0, FIRST.width), y: clamp(y, 0, FIRST.height) };
}

function pixelUnder(clip, point) {
  const pixel = toPicture(stageCamera(clip), point).map(Math.floor);
  return covers(frameOf(clip.shown ?? clip), ...pixel) ? carriedPixel(pixel, clip, FIRST) : null;
}

/** Put a place of the picture at a point of the stage, at some zoom. */
function pin(clip, place, point, wanted) {
  const zoom = Math.min(wanted, MOST_ZOOM);
  if (zoom <= fittingZoom(clip)) return fitToStage();
  const camera = cameraOn(clip.shown ?? clip, zoom, place, point);
  return update({ zoom, ...centredOn(toPicture(camera, stageMiddle(clip)), clip) });
}

/** Zoom by whole steps, which keep all pixels the same size, and towards the chosen block. */
function zoomBy(direction) {
  const steps = [0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, MOST_ZOOM];
  const [camera, middle] = [stageCamera(FIRST), stageMiddle(FIRST)];
  const zoom =
    direction > 0
      ? (steps.find((step) => step > 1.1 * camera.zoom) ?? MOST_ZOOM)
      : (steps.findLast((step) => step < camera.zoom / 1.1) ?? 0);
  return pin(FIRST, state.block ?? toPicture(camera, middle), middle, zoom);
}

/** The middle of the pointers that are down, and how far apart they are. */
function grip() {
  const [one, other = one] = pointers.values();
  const point = [0, 1].map((axis) => (one[axis] + other[axis]) / 2);
  return { point, spread: Math.hypot(one[0] - other[0], one[1] - other[1]) || 1 };
}

function beginGesture(clip, hasMoved) {
  const [{ point, spread }, camera] = [grip(), stageCamera(clip)];
  const isWipe = pointers.size === 1 && isOnWipe(clip, point[0]);
  gesture = { point, spread, zoom: camera.zoom, place: toPicture(camera, point), isWipe, hasMoved };
}

function followGesture(clip, slack) {
  const { point, spread } = grip();
  gesture.hasMoved ||= Math.hypot(point[0] - gesture.point[0], point[1] - gesture.point[1]) > slack;
  if (!gesture.hasMoved) return;
  if (gesture.isWipe) update({ at: clamp(point[0] / stageSize(clip)[0], 0, 1) });
  else pin(clip, gesture.place, point, (gesture.zoom * spread) / gesture.spread);
}

async function chooseUnder(clip, point) {
  const part = PLANE_NAMES[clip.shown ? shownPlane(clip.shown) : 0];
  await update({ block: pixelUnder(clip, point), part });
  // Where the panel stands beneath the picture, bring both into sight.
  const isPanelHidden = FIRST.panelBox.getBoundingClientRect().top > 0.7 * innerHeight;
  if (state.block && isPanelHidden) revealPanel();
}

function listenToStage(clip) {
  const on = (type, listener) =>
    clip.screenBox.addEventListener(type, (event) =>
      listener(event, [event.offsetX, event.offsetY]),
    );
  const release = ({ pointerId }) => {
    pointers.delete(pointerId);
    if (pointers.size) beginGesture(clip, true);
  };
  on("wheel", (event, point) => {
    if (!state.zoom && event.deltaY > 0) return; // there is no zooming out, so the page may scroll
    event.preventDefault();
    const camera = stageCamera(clip);
    pin(
      clip,
      toPicture(camera, point),
      point,
      camera.zoom * 2 ** clamp(-event.deltaY / 300, -0.5, 0.5),
    );
  });
  on("pointerdown", (event, point) => {
    if (event.button) return;
    clip.screenBox.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, point);
    beginGesture(clip, pointers.size > 1);
  });
  on("pointermove", (event, point) => {
    if (pointers.has(event.pointerId)) {
      pointers.set(event.pointerId, point);
      followGesture(clip, SLACK[event.pointerType] ?? SLACK.other);
    }
    clip.screenBox.style.cursor = isOnWipe(clip, point[0]) ? "ew-resize" : "";
    pointed = pixelUnder(clip, point);
    CLIPS.forEach(showReadout);
  });
  on("pointerup", (event, point) => {
    if (pointers.has(event.pointerId) && !gesture.hasMoved) chooseUnder(clip, point);
    release(event);
  });
  on("pointercancel", release);
  on("pointerleave", () => {
    pointed = null;
    CLIPS.forEach(showReadout);
  });
}

/** The values under the pointer or, for those who use keys or fingers, at the chosen pixel. */
function showReadout(clip) {
  const [picture, place] = [clip.shown, pointed ?? state.block];
  const pixel = picture && place && carriedPixel(place, FIRST, clip);
  if (!pixel || !covers(picture.region, ...pixel))
    return fill(clip.readoutBox, picture && "Choose a block to follow it through the codec.");
  const plane = shownPlane(picture);
  const { x, y } = inPlane(picture, { x: pixel[0], y: pixel[1] }, plane);
  const values = availableViews()
    .filter(
      (view) =>
        !["true_residual", "levels"].includes(view) || [state.view, state.wipe].includes(view),
    )
    .map((view) => {
      const value = sampleAt(planesOf(picture, view)[plane], x, y);
      const text = VIEWS[view].isSigned ? signed(value) : minus(value);
      return el(
        "span",
        {},
        `${VIEWS[view].label.toLowerCase()} `,
        el("b", { "data-view": view }, text),
      );
    });
  return fill(
    clip.readoutBox,
    el("span", {}, bold(PLANE_NAMES[plane]), ` at (${x}, ${y})`),
    values,
  );
}
