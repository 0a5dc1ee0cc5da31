// Small pictures and grids of numbers, for the block's panel.

/** One view of a square, enlarged. */
function thumbnail(picture, view, { x, y, size }) {
  const canvas = el("canvas", {
    width: size,
    height: size,
    role: "img",
    "aria-label": VIEWS[view].label,
  });
  canvas.getContext("2d").drawImage(imageOf(picture, view), -x, -y);
  return canvas;
}

/** A square and its surroundings, `span` pixels high. `draw(pen, camera)` adds to it. */
function closeUp(image, { x, y, size }, span, draw) {
  const [width, height] = [240, 200];
  const canvas = el("canvas", { width: 2 * width, height: 2 * height });
  const zoom = height / span;
  const camera = {
    zoom,
    left: width / 2 - (x + size / 2) * zoom,
    top: height / 2 - (y + size / 2) * zoom,
  };
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  pen.imageSmoothingEnabled = false;
  pen.fillStyle = themeColour("night");
  pen.fillRect(0, 0, width, height);
  pen.drawImage(image, ...frameOnScreen(camera));
  draw(pen, camera);
  return canvas;
}

/** Pixels, each on its own grey. */
const greyShade = (value) =>
  `background: rgb(${value} ${value} ${value}); color: ${value < 125 ? "white" : "black"}`;

/** Signed numbers: orange above zero and blue below, at full strength from `reach` on. */
const signedShade = (reach) => (value) =>
  `background: rgb(${value > 0 ? "240 130 30" : "60 140 230"} / ${0.7 * Math.sqrt(Math.min(Math.abs(value) / reach, 1))})`;

const reachOf = (...grids) => Math.max(8, ...grids.flatMap((values) => values ?? []).map(Math.abs));

/** A square of numbers, given in raster order. A null lies past the frame's edge, and stays blank. */
function numberGrid(name, values, shade, overlay = null) {
  const side = Math.sqrt(values.length);
  const cells = values.map((value, index) => {
    if (value === null) return el("span");
    const title = `row ${Math.floor(index / side)}, column ${index % side}: ${value}`;
    const isFaint = value === 0 && shade !== greyShade;
    return el("span", { class: isFaint && "zero", style: shade(value), title }, minus(value));
  });
  return el(
    "div",
    { class: "grid", "data-grid": name, style: `--side: ${side}` },
    el("div", { class: "cells" }, cells),
    overlay,
  );
}

/** The zig-zag's first `length` places in a block, seen through its top left `corner`. */
function zigzagPath(side, length, corner) {
  const points = FILE.codec.zigzags[side]
    .slice(0, length)
    .map((at) => [(at % side) + 0.5, Math.floor(at / side) + 0.5]);
  return el(
    "svg",
    { viewBox: `0 0 ${corner} ${corner}`, preserveAspectRatio: "none" },
    el("polyline", { points: points.join(" ") }),
  );
}
