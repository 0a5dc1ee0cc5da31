// Finding what lies where in a picture. A rectangle is {x, y, width, height}, and perhaps a plane.

/** Luma pixels to one sample of a plane: down, and across. */
const stepsOf = (picture, plane) => (plane ? picture.subsampling : [1, 1]);

/** The luma that lies under a rectangle of any plane. */
function inLuma(picture, { x, y, width, height, plane }) {
  const [down, across] = stepsOf(picture, plane);
  return { x: x * across, y: y * down, width: width * across, height: height * down };
}

/** The samples of a plane that lie under a rectangle of luma. */
function inPlane(picture, { x, y, width, height }, plane) {
  const [down, across] = stepsOf(picture, plane);
  const [left, top] = [Math.floor(x / across), Math.floor(y / down)];
  return {
    plane,
    x: left,
    y: top,
    width: Math.ceil(width / across),
    height: Math.ceil(height / down),
  };
}

const frameOf = ({ width, height }) => ({ x: 0, y: 0, width, height });
const areaOf = ({ width, height }) => width * height;
const middleOf = ({ x, y, width, height }) => [x + width / 2, y + height / 2];

const covers = (area, x, y) =>
  area.x <= x && x < area.x + area.width && area.y <= y && y < area.y + area.height;

function common(one, other) {
  const [x, y] = [Math.max(one.x, other.x), Math.max(one.y, other.y)];
  const width = Math.min(one.x + one.width, other.x + other.width) - x;
  const height = Math.min(one.y + one.height, other.y + other.height) - y;
  return { x, y, width: Math.max(width, 0), height: Math.max(height, 0) };
}

const overlap = (one, other) =>
  one.x < other.x + other.width &&
  other.x < one.x + one.width &&
  one.y < other.y + other.height &&
  other.y < one.y + one.height;

function around(areas) {
  const [x, y] = ["x", "y"].map((axis) => Math.min(...areas.map((area) => area[axis])));
  const width = Math.max(...areas.map((area) => area.x + area.width)) - x;
  return { x, y, width, height: Math.max(...areas.map((area) => area.y + area.height)) - y };
}

/** The plane that a name stands for: luma, for "colour" or in a grey picture. */
const planeIn = (picture, name) => clamp(PLANE_NAMES.indexOf(name), 0, picture.decoded.length - 1);

const chosenPixel = (picture) => state.block && carriedPixel(state.block, FIRST, picture.clip);
const isChosen = (picture) => {
  const pixel = chosenPixel(picture);
  return (area) => pixel && covers(inLuma(picture, area), ...pixel);
};
const chosenBlock = (picture) => picture.blocks.find(isChosen(picture));
const chosenVectors = (picture) => picture.vectors.filter(isChosen(picture));
const transformsIn = (picture, plane) => picture.transforms.filter((each) => each.plane === plane);
const chosenTransform = (picture, plane = planeIn(picture, state.part)) =>
  transformsIn(picture, plane).find(isChosen(picture));
const transformsOf = (picture, block) =>
  picture.transforms.filter((each) => overlap(inLuma(picture, each), block));

/** The state that chooses a rectangle, from within `block` if it is shared among several. */
function choosing(picture, area, block = null) {
  const luma = inLuma(picture, area);
  const { x, y } = block ? common(luma, block) : luma;
  return { block: carriedPixel([x, y], picture.clip, FIRST), part: PLANE_NAMES[area.plane ?? 0] };
}

/** One sample, or null past the plane's edge. */
function sampleAt({ values, rows, columns, left, top }, x, y) {
  const [column, row] = [x - left, y - top];
  return column >= 0 && row >= 0 && column < columns && row < rows
    ? values[row * columns + column]
    : null;
}

/** A rectangle's samples, in raster order; with a `stride` of 2, from every other line. */
const samplesOf = (plane, { x, y, width, height, stride = 1 }) =>
  range(width * height).map((at) =>
    sampleAt(plane, x + (at % width), y + stride * Math.floor(at / width)),
  );

/** Where a transform block's pixels lie: a field's are every other line of its macroblock. */
function pixelsOf(tile) {
  if (!tile.field) return tile;
  return { ...tile, y: tile.y - (tile.y % (2 * tile.height)) + tile.field - 1, stride: 2 };
}

/** Whether two stages differ anywhere in a block. */
const differIn = (picture, block, one, other) =>
  one.some((plane, index) => {
    const area = inPlane(picture, block, index);
    return String(samplesOf(plane, area)) !== String(samplesOf(other[index], area));
  });

function elementAt(picture, index) {
  const row = rowOf(picture.elements, index);
  const [name, kind] = picture.legend[row.element];
  return { ...row, name, kind, share: 1 };
}

/** The elements that serve a block, in the stream's order, each with the block's share of it. */
function elementsOf(picture, block) {
  const { x, y, width, height, plane } = picture.elements;
  const { left, top, columns, rows } = picture.levels[0];
  const coded = { x: left, y: top, width: columns, height: rows };
  const found = [];
  for (let i = 0; i < x.length; i++) {
    const area = inLuma(picture, {
      x: x[i],
      y: y[i],
      width: width[i],
      height: height[i],
      plane: plane[i],
    });
    if (!area.width || !overlap(area, block)) continue;
    found.push({
      ...elementAt(picture, i),
      share: areaOf(common(area, block)) / areaOf(common(area, coded)),
    });
  }
  return found;
}

const bitsOf = (elements) => sum(elements.map((element) => element.bits * element.share));
const isOn = (element, area) =>
  ["plane", "x", "y", "width", "height"].every((key) => element[key] === area[key]);
