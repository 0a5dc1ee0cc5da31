// Drawing on a picture: outlines, arrows, tints and words.
// `camera` maps the picture to the screen: a place x is at camera.left + x * camera.zoom.

const onScreen = (camera, { x, y, size }) => [
  camera.left + x * camera.zoom,
  camera.top + y * camera.zoom,
  size * camera.zoom,
  size * camera.zoom,
];

/** Stroke a path twice, so that it shows on light and on dark. */
function strokeBoldly(pen, path, colour, width) {
  for (const [style, extra] of [
    ["#000000a0", 1.6],
    [colour, 0],
  ]) {
    pen.strokeStyle = style;
    pen.lineWidth = width + extra;
    pen.stroke(path);
  }
}

function outline(pen, camera, square, colour, width = 2) {
  const path = new Path2D();
  path.rect(...onScreen(camera, square));
  strokeBoldly(pen, path, colour, width);
}

/** From a block's centre to its match's, at true length. A dot marks where it starts. */
function addArrow(path, camera, vector, head) {
  const [left, top, side] = onScreen(camera, vector);
  const [x, y] = [left + side / 2, top + side / 2];
  const [dx, dy] = [vector.dx * camera.zoom, vector.dy * camera.zoom];
  path.moveTo(x + 0.6, y);
  path.arc(x, y, 0.6, 0, 2 * Math.PI);
  const length = Math.hypot(dx, dy);
  if (!length) return;
  const barb = Math.min(head / length, 0.5);
  path.moveTo(x, y);
  path.lineTo(x + dx, y + dy);
  for (const turn of [0.5, -0.5]) {
    path.moveTo(x + dx, y + dy);
    path.lineTo(x + dx - barb * (dx + turn * dy), y + dy - barb * (dy - turn * dx));
  }
}

function strokeSquares(pen, camera, squares, colour) {
  pen.beginPath();
  for (const square of squares) {
    const [left, top, side] = onScreen(camera, square);
    const [x, y] = [Math.round(left), Math.round(top)];
    pen.rect(x + 0.5, y + 0.5, Math.round(left + side) - x, Math.round(top + side) - y);
  }
  pen.strokeStyle = colour;
  pen.lineWidth = 1;
  pen.stroke();
}

function tint(pen, camera, squares, colourOf, strength) {
  pen.globalAlpha = strength;
  for (const square of squares) {
    const [left, top, side] = onScreen(camera, square);
    const [x, y] = [Math.round(left), Math.round(top)];
    pen.fillStyle = colourOf(square);
    pen.fillRect(x, y, Math.round(left + side) - x, Math.round(top + side) - y);
  }
  pen.globalAlpha = 1;
}

function writeBoldly(pen, text, x, y) {
  pen.lineJoin = "round";
  pen.lineWidth = 2.5;
  pen.strokeStyle = "#000000b0";
  pen.fillStyle = "white";
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** Write in each square whose part inside the frame has room. */
function writeIn(pen, camera, squares, textOf) {
  pen.font = fontOf(0.85 * rem(), 600);
  const letter = 0.5 * rem();
  for (const square of squares) {
    const [left, top] = onScreen(camera, square);
    const width = Math.min(square.size, FILE.width - square.x) * camera.zoom;
    const height = Math.min(square.size, FILE.height - square.y) * camera.zoom;
    const text = String(textOf(square));
    const hasRoom = Math.min(width, height) > letter * (Math.max(text.length, 3) + 0.3);
    if (hasRoom) writeBoldly(pen, text, left + width / 2, top + height / 2);
  }
}
