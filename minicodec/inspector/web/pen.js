// Drawing on a picture: outlines, arrows, tints and words.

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

function outline(pen, camera, area, colour, width = 2) {
  const path = new Path2D();
  path.rect(...onScreen(camera, area));
  strokeBoldly(pen, path, colour, width);
}

/** From a block's centre to its match's, at true length. A dot marks where it starts. */
function addArrow(path, camera, vector, head) {
  const [across, down] = middleOf(vector);
  const [x, y] = through(camera, across, down);
  const [tipX, tipY] = through(camera, across + vector.dx, down + vector.dy);
  const [dx, dy] = [tipX - x, tipY - y];
  path.moveTo(x + 0.6, y);
  path.arc(x, y, 0.6, 0, 2 * Math.PI);
  const length = Math.hypot(dx, dy);
  if (!length) return;
  const barb = Math.min(head / length, 0.5);
  path.moveTo(x, y);
  path.lineTo(tipX, tipY);
  for (const turn of [0.5, -0.5]) {
    path.moveTo(tipX, tipY);
    path.lineTo(tipX - barb * (dx + turn * dy), tipY - barb * (dy - turn * dx));
  }
}

/** A rectangle on the screen's whole pixels, so that neighbours meet. */
function snapped(camera, area) {
  const [left, top, width, height] = onScreen(camera, area);
  const [x, y] = [Math.round(left), Math.round(top)];
  return [x, y, Math.round(left + width) - x, Math.round(top + height) - y];
}

/** Lines fade where the rectangles are so small on the screen that they would hide the picture. */
function strokeAreas(pen, camera, areas, colour, shift = 0.5) {
  pen.beginPath();
  for (const area of areas) {
    const [x, y, width, height] = snapped(camera, area);
    pen.rect(x + shift, y + shift, width, height);
  }
  pen.globalAlpha = clamp((camera.zoom * Math.sqrt(mean(areas.map(areaOf)) || 1)) / 16, 0.15, 1);
  pen.strokeStyle = colour;
  pen.lineWidth = 1;
  pen.stroke();
  pen.globalAlpha = 1;
}

function tint(pen, camera, areas, colourOf, strength) {
  pen.globalAlpha = strength;
  for (const area of areas) {
    pen.fillStyle = colourOf(area);
    pen.fillRect(...snapped(camera, area));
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

/** Write in each rectangle whose part inside the frame has room. */
function writeIn(pen, camera, picture, areas, textOf) {
  pen.font = fontOf(0.85 * rem(), 600);
  const letter = 0.5 * rem();
  for (const area of areas) {
    const [left, top, width, height] = onScreen(camera, common(area, frameOf(picture)));
    if (Math.min(width, height) < 3.3 * letter) continue;
    const text = String(textOf(area));
    if (width > letter * (text.length + 0.3))
      writeBoldly(pen, text, left + width / 2, top + height / 2);
  }
}
