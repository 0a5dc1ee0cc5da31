// Overlays of colour, one at a time: mode, reference, quantiser and bits.

const NEARNESS_COLOURS = {
  // of references, the nearest first; any further ones share the last
  past: ["#ffe14d", "#f08c00", "#c92a2a", "#7a4a21", "#69db7c"],
  future: ["#66d9e8", "#2f6fe0", "#9c6bff", "#ff7ad9", "#ffffff"],
};

function referenceColour(picture, reference) {
  const isPast = reference < picture.frame;
  const between = (each) =>
    isPast ? reference < each && each < picture.frame : picture.frame < each && each < reference;
  const colours = NEARNESS_COLOURS[isPast ? "past" : "future"];
  return colours[Math.min(entryOf(picture).references.filter(between).length, colours.length - 1)];
}

/** A block with two matches is cut along its diagonal. */
function drawReferences(pen, camera, picture) {
  const places = new Map();
  for (const vector of picture.vectors) {
    const place = `${vector.x},${vector.y}`;
    places.set(place, [...(places.get(place) ?? []), vector]);
  }
  const colours = new Map(
    entryOf(picture).references.map((each) => [each, referenceColour(picture, each)]),
  );
  pen.globalAlpha = 0.55;
  for (const vectors of places.values()) {
    const [x, y, width, height] = snapped(camera, vectors[0]);
    const half = (vector, corner) => {
      pen.fillStyle = colours.get(vector.reference);
      pen.beginPath();
      for (const point of [[x + width, y], corner, [x, y + height]]) pen.lineTo(...point);
      pen.fill();
    };
    half(vectors[0], [x, y]);
    half(vectors.at(-1), [x + width, y + height]);
  }
  pen.globalAlpha = 1;
}

const slantOf = (picture, block) => picture.clip.codec.directions[block.direction];

function drawDirections(pen, camera, picture) {
  const path = new Path2D();
  for (const block of picture.blocks) {
    const degrees = slantOf(picture, block);
    if (typeof degrees !== "number") continue;
    const [x, y] = middleOf(block);
    const [dx, dy] = [Math.cos, Math.sin].map(
      (of) => 0.32 * block.size * of((-degrees * Math.PI) / 180),
    );
    path.moveTo(...through(camera, x - dx, y - dy));
    path.lineTo(...through(camera, x + dx, y + dy));
  }
  pen.strokeStyle = "#ffffffd0";
  pen.lineWidth = clamp(camera.zoom, 0.3, 1.3);
  pen.stroke(path);
}

/** The span of a picture's QPs, but never so narrow that a difference of 1 looks large. */
function qpSpan(picture) {
  const qps = [...new Set(picture.blocks.map((each) => each.qp))];
  const [low, high] = [Math.min(...qps), Math.max(...qps)];
  const spare = Math.ceil(Math.max(6 - (high - low), 0) / 2);
  return [Math.max(low - spare, 0), high + spare];
}

/** The largest squares that have one QP throughout, so that each is written in once. */
function evenRegions(blocks, side = 64) {
  if (side < 4) return blocks;
  const squares = new Map();
  for (const block of blocks) {
    const corner = [block.x - (block.x % side), block.y - (block.y % side)];
    if (!squares.has(`${corner}`)) squares.set(`${corner}`, []);
    squares.get(`${corner}`).push(block);
  }
  return [...squares.values()].flatMap((inside) =>
    inside.every(({ qp }) => qp === inside[0].qp)
      ? [{ ...around(inside), qp: inside[0].qp }]
      : evenRegions(inside, side / 2),
  );
}

/** The codec's modes, and that of lost blocks where there are any. */
const modesIn = (picture) =>
  Object.keys(MODE_COLOURS).filter(
    (mode) =>
      (mode !== "lost" && mode in picture.clip.codec.modes) ||
      picture.blocks.some((block) => block.mode === mode),
  );

const QUANTISERS = [...new Set(CLIPS.map((clip) => clip.codec.quantiser).filter(Boolean))];

const FILLS = {
  mode: {
    label: "Mode",
    letter: "m",
    isIn: () => true,
    draw(pen, camera, picture) {
      tint(pen, camera, picture.blocks, (block) => MODE_COLOURS[block.mode], 0.55);
      strokeAreas(pen, camera, picture.blocks, "#00000050");
      drawDirections(pen, camera, picture);
    },
    legend: (picture) => [
      modesIn(picture).map((mode) => legendKey(MODE_COLOURS[mode], mode)),
      picture.blocks.some((block) => typeof slantOf(picture, block) === "number") &&
        el("span", {}, "╱ intra direction"),
    ],
  },
  reference: {
    label: "Reference",
    letter: "r",
    isIn: (clip) => clip.hasVectors,
    draw(pen, camera, picture) {
      drawReferences(pen, camera, picture);
      strokeAreas(pen, camera, picture.blocks, "#00000050");
    },
    legend: (picture) => [
      entryOf(picture).references.map((frame) =>
        legendKey(referenceColour(picture, frame), frameWords(picture.clip, frame)),
      ),
      el("span", {}, "halved: two matches; no colour: none"),
    ],
  },
  qp: {
    label: QUANTISERS.every((name) => name === "QP") ? "QP" : "Quantiser",
    letter: "q",
    isIn: (clip) => Boolean(clip.codec.quantiser),
    draw(pen, camera, picture, whole) {
      const [low, high] = qpSpan(whole);
      const regions = evenRegions(picture.blocks.filter((block) => block.mode !== "lost"));
      tint(pen, camera, regions, (each) => heat((high - each.qp) / (high - low)), 0.6);
      strokeAreas(pen, camera, regions, "#00000050");
      writeIn(pen, camera, picture, regions, (region) => region.qp);
    },
    legend(picture) {
      const [low, high] = qpSpan(picture);
      return ramp(picture.clip.codec.quantiser, `${high} (coarse)`, HEAT_STOPS, `${low} (fine)`);
    },
  },
  bits: {
    label: "Bits",
    letter: "h",
    isIn: () => true,
    draw(pen, camera, picture) {
      const colourOf = (block) =>
        heat(Math.sqrt(block.bits / areaOf(block) / PAGE.palette.hottest));
      tint(pen, camera, picture.blocks, colourOf, 0.75);
      writeIn(pen, camera, picture, picture.blocks, ({ bits }) => grouped(bits, bits < 1 ? 1 : 0));
    },
    legend: ({ unplaced }) => [
      ramp("Bits a pixel", 0, HEAT_STOPS, `${PAGE.palette.hottest} (square-root scale)`),
      el("span", {}, "figures: bits"),
      unplaced.length > 0 &&
        el("span", {}, `without ${unplaced.join(" or ")}: no block's share is known`),
    ],
  },
};
