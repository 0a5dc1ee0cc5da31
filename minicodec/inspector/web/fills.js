// Overlays of colour, one at a time: mode, reference, QP and bits.

const NEARNESS_COLOURS = {
  // of references, the nearest first
  forward: ["#ffe14d", "#f08c00", "#c92a2a", "#7a4a21"],
  backward: ["#66d9e8", "#2f6fe0", "#9c6bff", "#ff7ad9"],
};

function referenceColour(picture, reference) {
  const isPast = reference < picture.frame;
  const alike = PICTURES.get(picture.frame).references.filter(
    (each) => each < picture.frame === isPast,
  );
  return NEARNESS_COLOURS[isPast ? "forward" : "backward"][alike.indexOf(reference)];
}

function drawDirections(pen, camera, picture) {
  const path = new Path2D();
  for (const block of picture.blocks) {
    const degrees = FILE.codec.directions[block.direction];
    if (typeof degrees !== "number") continue;
    const [left, top, side] = onScreen(camera, block);
    const [dx, dy] = [Math.cos, Math.sin].map((of) => 0.32 * side * of((-degrees * Math.PI) / 180));
    path.moveTo(left + side / 2 - dx, top + side / 2 - dy);
    path.lineTo(left + side / 2 + dx, top + side / 2 + dy);
  }
  pen.strokeStyle = "#ffffffd0";
  pen.lineWidth = 1.3;
  pen.stroke(path);
}

const lumaTransforms = (picture) => picture.transforms.filter((each) => each.plane === 0);

/** The span of a picture's QPs, but never so narrow that a difference of 1 looks large. */
function qpSpan(picture) {
  const qps = [...new Set(lumaTransforms(picture).map((each) => each.qp))];
  const [low, high] = [Math.min(...qps), Math.max(...qps)];
  const spare = Math.ceil(Math.max(6 - (high - low), 0) / 2);
  return [Math.max(low - spare, 0), high + spare];
}

/** The largest squares of a block tree that have one QP throughout. */
function evenRegions(tiles, size = FILE.codec.tree) {
  const squares = new Map();
  for (const tile of tiles) {
    const corner = [tile.x - (tile.x % size), tile.y - (tile.y % size)];
    if (!squares.has(`${corner}`)) squares.set(`${corner}`, { corner, inside: [] });
    squares.get(`${corner}`).inside.push(tile);
  }
  return [...squares.values()].flatMap(({ corner: [x, y], inside }) =>
    inside.every(({ qp }) => qp === inside[0].qp)
      ? [{ x, y, size, qp: inside[0].qp }]
      : evenRegions(inside, size / 2),
  );
}

const FILLS = {
  mode: {
    label: "Mode",
    letter: "m",
    draw(pen, camera, picture) {
      tint(pen, camera, picture.blocks, (block) => MODE_COLOURS[block.mode], 0.55);
      strokeSquares(pen, camera, picture.blocks, "#00000050");
      drawDirections(pen, camera, picture);
    },
    legend: (picture) => [
      usableModes().map((mode) => legendKey(MODE_COLOURS[mode], mode)),
      picture.blocks.some((block) => typeof FILE.codec.directions[block.direction] === "number") &&
        el("span", {}, "╱ intra direction"),
    ],
  },
  reference: {
    label: "Reference",
    letter: "r",
    draw(pen, camera, picture) {
      const halves = new Map(); // a block with two references is cut along its diagonal
      for (const vector of picture.vectors) {
        const place = `${vector.x},${vector.y}`;
        halves.set(place, [...(halves.get(place) ?? []), vector]);
      }
      pen.globalAlpha = 0.55;
      for (const both of halves.values()) {
        const [x, y, side] = onScreen(camera, both[0]);
        [
          [both[0], x, y],
          [both.at(-1), x + side, y + side],
        ].forEach(([vector, ...corner]) => {
          pen.fillStyle = referenceColour(picture, vector.reference);
          pen.beginPath();
          for (const point of [[x + side, y], corner, [x, y + side]]) pen.lineTo(...point);
          pen.fill();
        });
      }
      pen.globalAlpha = 1;
      strokeSquares(pen, camera, picture.blocks, "#00000050");
    },
    legend: (picture) => [
      PICTURES.get(picture.frame)
        .references.toSorted((one, other) => one - other)
        .map((frame) => legendKey(referenceColour(picture, frame), `frame ${frame}`)),
      el("span", {}, "halved: both; no colour: intra"),
    ],
  },
  qp: {
    label: "QP",
    letter: "q",
    draw(pen, camera, picture) {
      const [low, high] = qpSpan(picture);
      tint(
        pen,
        camera,
        lumaTransforms(picture),
        (each) => heat((high - each.qp) / (high - low)),
        0.6,
      );
      const regions = evenRegions(lumaTransforms(picture));
      strokeSquares(pen, camera, regions, "#00000050");
      writeIn(pen, camera, regions, (region) => region.qp);
    },
    legend(picture) {
      const [low, high] = qpSpan(picture);
      return ramp("QP", `${high} (coarse)`, HEAT_STOPS, `${low} (fine)`);
    },
  },
  bits: {
    label: "Bits",
    letter: "h",
    draw(pen, camera, picture) {
      const colourOf = (block) =>
        heat(Math.sqrt(block.bits / block.size ** 2 / FILE.palette.hottest));
      tint(pen, camera, picture.blocks, colourOf, 0.75);
      writeIn(pen, camera, picture.blocks, (block) => grouped(block.bits, block.bits < 1 ? 1 : 0));
    },
    legend: () => [
      ramp("Bits a pixel", 0, HEAT_STOPS, `${FILE.palette.hottest} (square-root scale)`),
      el("span", {}, "figures: bits"),
    ],
  },
};

const usableModes = () =>
  FILE.codec.meanings.mode.filter((mode) => mode !== "merge" || FILE.codec.merge);
