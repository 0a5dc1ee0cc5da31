// Small pictures and grids of numbers, for the block's panel.

/** One stage of a block, enlarged and upright. */
function thumbnail(picture, stage, block, caption = VIEWS[stage].label) {
  const [width, height] = uprightSize({ ...block, upright: picture.upright });
  const side = Math.max(width, height);
  const canvas = el("canvas", { width: side, height: side, role: "img", "aria-label": caption });
  const camera = cameraOn(picture, 1, middleOf(block), [side / 2, side / 2]);
  const pen = canvas.getContext("2d");
  pen.imageSmoothingEnabled = false;
  clipped(pen, onScreen(camera, block), () => drawStageOf(pen, camera, picture, stage));
  return figure(canvas, caption);
}

/** A rectangle and its surroundings, `span` pixels high. `draw(pen, camera)` adds to it. */
function closeUp(picture, stage, area, span, draw) {
  const [width, height] = [240, 200];
  const canvas = el("canvas", { width: 2 * width, height: 2 * height });
  const camera = cameraOn(picture, height / span, middleOf(area), [width / 2, height / 2]);
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  pen.imageSmoothingEnabled = false;
  pen.fillStyle = themeColour("night");
  pen.fillRect(0, 0, width, height);
  drawStageOf(pen, camera, picture, stage);
  draw(pen, camera);
  return canvas;
}

/** Pixels, each on its own grey. */
const greyShade = (value) =>
  `background: rgb(${value} ${value} ${value}); color: ${value < 118 ? "white" : "black"}`;

/** Signed numbers: orange above zero and blue below, at full strength from `reach` on. */
const signedShade = (reach) => (value) =>
  `background: rgb(${value > 0 ? "240 130 30" : "60 140 230"} / ${0.7 * Math.sqrt(Math.min(Math.abs(value) / reach, 1))})`;

const reachOf = (...grids) => Math.max(8, ...grids.flatMap((values) => values ?? []).map(Math.abs));

/** Numbers given in raster order. A null lies past the frame's edge, and stays blank. */
function numberGrid(name, values, columns, shade, overlay = null) {
  const cells = values.map((value, index) => {
    if (value === null) return el("span");
    const title = `row ${Math.floor(index / columns)}, column ${index % columns}: ${value}`;
    const isFaint = value === 0 && shade !== greyShade;
    return el("span", { class: isFaint && "zero", style: shade(value), title }, minus(value));
  });
  const digits = Math.max(...values.map((value) => String(value ?? "").length));
  const style = `--columns: ${columns}; --digits: ${digits}`;
  const marks = { class: "grid", "data-grid": name, style, tabindex: columns > 8 && 0 };
  return el("div", marks, el("div", { class: "cells" }, cells, overlay));
}

/** A grid under its title. One that is too wide for the panel scrolls, and can fill the window. */
function titledGrid(grid, title, remark) {
  const caption = () => [bold(title), remark && `: ${remark}`];
  const enlarge = () => {
    fill(byId("enlarged-grid"), paragraph(caption()), grid.cloneNode(true));
    byId("enlarged").showModal();
  };
  const marks = { class: "link", "aria-label": `Enlarge ${title}`, onclick: enlarge };
  return figure(
    grid,
    caption(),
    grid.hasAttribute("tabindex") && [" ", el("button", marks, "Enlarge")],
  );
}

/** A line through some places of a block, seen through its top left `corner`. */
function scanPath(places, side, corner) {
  const points = places.map((at) => [(at % side) + 0.5, Math.floor(at / side) + 0.5]);
  return el(
    "svg",
    { viewBox: `0 0 ${corner} ${corner}`, preserveAspectRatio: "none" },
    el("polyline", { points: points.join(" ") }),
  );
}
