// Overlays of lines, any number of which can be on: the partition and the vectors.
// An overlay draws on a picture whose tables hold only the rows that are in sight.

const vectorLines = (side, label, letter) => ({
  label,
  letter,
  isIn: (clip) => clip.hasVectors,
  draw(pen, camera, picture) {
    const path = new Path2D();
    for (const vector of picture.vectors)
      if (vector.side === side) addArrow(path, camera, vector, 7);
    pen.lineCap = "round";
    strokeBoldly(pen, path, SIDE_COLOURS[side], clamp(camera.zoom * 0.8, 1, 2.2));
  },
  legend(picture) {
    const own = picture.vectors.filter((vector) => vector.side === side);
    const isUsual = own.every(
      ({ reference }) => reference < picture.frame === (side === "forward"),
    );
    const when = side === "forward" ? "past" : "future";
    return legendKey(
      SIDE_COLOURS[side],
      isUsual ? `to the ${when} match` : `to the ${side} list's match`,
    );
  },
});

const SLICE_COLOUR = "#ff9f1c";

/** The top of each slice but the first, where the codec says which slice a block is in. */
function sliceEdges(camera, blocks) {
  const [path, tops] = [new Path2D(), new Map()];
  for (const block of blocks.filter((each) => each.slice)) {
    if (!tops.has(block.slice)) tops.set(block.slice, block.y);
    if (block.y > tops.get(block.slice)) continue;
    const [x, y, width] = snapped(camera, block);
    path.moveTo(x, y);
    path.lineTo(x + width, y);
  }
  return path;
}

const LINES = {
  partition: {
    label: "Partition",
    letter: "p",
    isIn: () => true,
    draw(pen, camera, picture) {
      const withLevels = transformsIn(picture, shownPlane(picture)).filter((each) => each.pairs);
      strokeAreas(
        pen,
        camera,
        withLevels.map((each) => inLuma(picture, each)),
        "#38e0b0a0",
      );
      strokeAreas(pen, camera, picture.blocks, "#00000070", 1.5);
      strokeAreas(pen, camera, picture.blocks, "#ffffffd0");
      strokeBoldly(pen, sliceEdges(camera, picture.blocks), SLICE_COLOUR, 2);
    },
    legend: (picture) => [
      legendKey("white", "block"),
      picture.transforms.length > 0 && legendKey("#38e0b0", "transform block with levels"),
      picture.blocks.some((block) => block.slice) && legendKey(SLICE_COLOUR, "edge of a slice"),
    ],
  },
  forward: vectorLines("forward", "Forward vectors", "f"),
  backward: vectorLines("backward", "Backward vectors", "b"),
};
