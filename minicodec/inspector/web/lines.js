// Overlays of lines, any number of which can be on: the partition and the vectors.

const vectorLines = (side, label, letter) => ({
  label,
  letter,
  draw(pen, camera, picture) {
    const path = new Path2D();
    for (const vector of picture.vectors)
      if (vector.side === side) addArrow(path, camera, vector, 7);
    pen.lineCap = "round";
    strokeBoldly(pen, path, SIDE_COLOURS[side], clamp(camera.zoom * 0.8, 1, 2.2));
  },
  legend: () =>
    legendKey(SIDE_COLOURS[side], `to the ${side === "forward" ? "past" : "future"} match`),
});

const withLevels = (picture) =>
  picture.transforms.filter((each) => each.plane === shownPlane() && each.pairs);

const LINES = {
  partition: {
    label: "Partition",
    letter: "p",
    draw(pen, camera, picture) {
      strokeSquares(pen, camera, withLevels(picture).map(inLuma), "#38e0b0a0");
      strokeSquares(
        pen,
        { ...camera, left: camera.left + 1, top: camera.top + 1 },
        picture.blocks,
        "#00000070",
      );
      strokeSquares(pen, camera, picture.blocks, "#ffffffd0");
    },
    legend: () => [
      legendKey("white", "block"),
      legendKey("#38e0b0", "transform block with levels"),
    ],
  },
  forward: vectorLines("forward", "Forward vectors", "f"),
  backward: vectorLines("backward", "Backward vectors", "b"),
};
