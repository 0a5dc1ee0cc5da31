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
    },
    legend: (picture) => [
      legendKey("white", "block"),
      picture.transforms.length > 0 && legendKey("#38e0b0", "transform block with levels"),
    ],
  },
  forward: vectorLines("forward", "Forward vectors", "f"),
  backward: vectorLines("backward", "Backward vectors", "b"),
};
