// The timeline. From the top: PSNR, bytes, each picture's type and number, and what leans on what.
// Where the file is too long to show every picture, a band above covers the whole of it.

const timelineCanvas = byId("timeline");
const bytesOf = (entry) => sum(entry.bits) / 8;
const KNOWN_PSNRS = FILE.pictures
  .map((entry) => entry.psnr)
  .filter((psnr) => typeof psnr === "number");
const MOST_BYTES = FILE.pictures.reduce((most, entry) => Math.max(most, bytesOf(entry)), 1);
const PSNR_SPAN = [
  Math.floor(KNOWN_PSNRS.reduce((low, psnr) => Math.min(low, psnr), Infinity)),
  Math.floor(KNOWN_PSNRS.reduce((high, psnr) => Math.max(high, psnr), 0)) + 1,
];

let firstSlot = 0; // the place, in the sequence, of the leftmost picture on show

/** Where things stand. Heights count in rem from the top. */
function timelineLayout() {
  const frames = sequence();
  const unit = rem();
  const left = 4.6 * unit;
  const room = timelineCanvas.clientWidth - left;
  const count = clamp(Math.floor(room / (1.1 * unit)), 1, frames.length);
  const place = frames.indexOf(state.frame);
  if (place < firstSlot || place >= firstSlot + count) firstSlot = place - (count >> 1);
  firstSlot = clamp(firstSlot, 0, frames.length - count);
  const slot = Math.min(room / count, 6 * unit);
  const band = count < frames.length ? 1.1 * unit : 0;
  const middleOf = (index) => left + (index - firstSlot + 0.5) * slot;
  const rows = {
    psnrTop: band + 0.5 * unit,
    psnrFoot: 2.3 * unit,
    barFoot: 5.1 * unit,
    arrows: 7 * unit,
  };
  return { frames, unit, left, room, count, slot, band, middleOf, ...rows };
}

function drawTimeline() {
  const pen = penFor(timelineCanvas);
  const layout = timelineLayout();
  const { frames, unit, left, room, count, slot, band, middleOf } = layout;
  const height = timelineCanvas.clientHeight;
  const entries = frames.slice(firstSlot, firstSlot + count).map((frame) => PICTURES.get(frame));
  pen.fillStyle = "#dbe8f9";
  pen.fillRect(middleOf(frames.indexOf(state.frame)) - slot / 2, band, slot, layout.arrows - band);
  drawBars(pen, layout, entries);
  drawPsnr(pen, layout, entries);
  clipped(pen, [left, 0, room, height], () => drawLeaning(pen, layout, entries, height));
  if (band) drawBand(pen, layout);

  pen.font = fontOf(0.8 * unit);
  pen.fillStyle = themeColour("quiet");
  pen.textAlign = "right";
  const labels = [
    [band ? "whole file" : "", band / 2],
    [KNOWN_PSNRS.length ? "PSNR Y" : "", layout.psnrFoot - (band ? 0.75 : 1.3) * unit],
    [
      KNOWN_PSNRS.length ? `${PSNR_SPAN.join("–")} dB` : "",
      layout.psnrFoot - (band ? -0.15 : 0.4) * unit,
    ],
    ["bytes", layout.barFoot - 1.4 * unit],
    [`0–${grouped(MOST_BYTES)}`, layout.barFoot - 0.5 * unit],
    ["frame", layout.barFoot + 1.45 * unit],
    ["leans on", layout.arrows + 0.6 * unit],
  ];
  for (const [text, y] of labels) pen.fillText(text, left - 0.4 * unit, y);
}

function drawBars(pen, { unit, slot, middleOf, psnrFoot, barFoot }, entries) {
  const tallest = barFoot - psnrFoot - 0.9 * unit;
  pen.font = fontOf(0.75 * unit);
  const numberEvery = [1, 2, 5, 10].find(
    (every) => pen.measureText(FILE.pictures.at(-1).frame).width + 3 < every * slot,
  );
  const colours = Object.fromEntries(
    ["I", "P", "B", "damaged", "quiet"].map((name) => [name, themeColour(name)]),
  );
  entries.forEach((entry, index) => {
    const [x, bytes] = [middleOf(firstSlot + index), bytesOf(entry)];
    const bar = entry.lost ? 0 : Math.max((tallest * bytes) / MOST_BYTES, 1.5);
    pen.globalAlpha = HELD.has(entry.frame) ? 1 : 0.3;
    pen.fillStyle = colours[entry.lost ? "damaged" : entry.type];
    pen.fillRect(x - 0.36 * slot, barFoot - bar, 0.72 * slot, bar);
    pen.globalAlpha = 1;
    pen.font = fontOf(0.9 * unit, 700);
    pen.fillText(entry.lost ? "×" : entry.type, x, barFoot + 0.6 * unit);
    pen.font = fontOf(0.75 * unit);
    pen.fillStyle = colours.quiet;
    if ((firstSlot + index) % numberEvery === 0)
      pen.fillText(entry.frame, x, barFoot + 1.45 * unit);
    const size = bytes < 1000 ? String(bytes) : `${grouped(bytes / 1000, bytes < 1e4 ? 1 : 0)}k`;
    if (!entry.lost && slot > 1.55 * unit) pen.fillText(size, x, barFoot - bar - 0.45 * unit);
  });
}

function drawPsnr(pen, { middleOf, psnrTop, psnrFoot }, entries) {
  const [low, high] = PSNR_SPAN;
  const [line, dots] = [new Path2D(), new Path2D()];
  entries.forEach(({ psnr }, index) => {
    if (psnr === null) return;
    const share = psnr === "exact" ? 1 : (psnr - low) / (high - low);
    const point = [middleOf(firstSlot + index), psnrFoot - share * (psnrFoot - psnrTop)];
    line[index && entries[index - 1].psnr !== null ? "lineTo" : "moveTo"](...point);
    dots.moveTo(...point);
    dots.arc(...point, 2.2, 0, 2 * Math.PI);
  });
  pen.strokeStyle = pen.fillStyle = themeColour("ink");
  pen.stroke(line);
  pen.fill(dots);
}

/** An arrow from each picture to each of its references: bold for the picture on show. */
function drawLeaning(pen, { frames, unit, slot, middleOf, arrows }, entries, height) {
  const places = new Map(frames.map((frame, index) => [frame, index]));
  const arrow = (entry, reference, isBold) => {
    const [from, to] = [entry.frame, reference].map((frame) => middleOf(places.get(frame)));
    const depth =
      (height - arrows) * Math.min(0.55 + 0.17 * Math.sqrt(Math.abs(to - from) / slot), 1.28);
    pen.strokeStyle = pen.fillStyle = isBold ? themeColour("accent") : "#d3d9e1";
    pen.lineWidth = isBold ? 1.8 : 1;
    pen.stroke(
      new Path2D(
        `M ${from} ${arrows} C ${from} ${arrows + depth} ${to} ${arrows + depth} ${to} ${arrows + 2}`,
      ),
    );
    const wing = 0.3 * unit;
    if (isBold)
      pen.fill(new Path2D(`M ${to} ${arrows - 2} l ${wing} ${1.8 * wing} h ${-2 * wing} z`));
  };
  for (const entry of entries)
    for (const reference of entry.references) arrow(entry, reference, false);
  const current = PICTURES.get(state.frame);
  for (const reference of current.references) arrow(current, reference, true);
}

function drawBand(pen, { frames, left, room, count, band }) {
  const slot = room / frames.length;
  const colours = Object.fromEntries(
    ["I", "P", "B", "damaged"].map((name) => [name, themeColour(name)]),
  );
  frames.forEach((frame, index) => {
    const entry = PICTURES.get(frame);
    const bar = entry.lost ? band : Math.max((band * bytesOf(entry)) / MOST_BYTES, 1);
    pen.fillStyle = "#dff5ed";
    if (HELD.has(frame)) pen.fillRect(left + index * slot, 0, slot, band);
    pen.fillStyle = colours[entry.lost ? "damaged" : entry.type];
    pen.fillRect(left + index * slot, band - bar, Math.max(slot, 1), bar);
  });
  pen.strokeStyle = themeColour("accent");
  pen.lineWidth = 1.5;
  pen.strokeRect(left + firstSlot * slot, 1, count * slot, band);
}

function listenToTimeline() {
  const frameUnder = ({ offsetX, offsetY }) => {
    const { frames, left, room, slot, band } = timelineLayout();
    const place =
      offsetY < band
        ? ((offsetX - left) / room) * frames.length
        : firstSlot + (offsetX - left) / slot;
    return frames[clamp(Math.floor(place), 0, frames.length - 1)];
  };
  timelineCanvas.addEventListener("pointerdown", (event) => goTo(frameUnder(event)));
  timelineCanvas.addEventListener("pointermove", (event) => {
    const entry = PICTURES.get(frameUnder(event));
    timelineCanvas.title = `Frame ${entry.frame}: ${pictureFacts(entry)}`;
    if (event.buttons === 1 && entry.frame !== state.frame) goTo(entry.frame);
  });
}
