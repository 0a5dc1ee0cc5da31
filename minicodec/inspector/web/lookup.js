// Finding what lies where in a picture. A square is {x, y, size}, and perhaps a plane.

const shiftOf = (plane) => (plane ? 1 : 0); // chroma has half the width and height

/** The luma that lies under a square of any plane. */
function inLuma({ x, y, size, plane }) {
  const shift = shiftOf(plane);
  return { x: x << shift, y: y << shift, size: size << shift };
}

const covers = (square, x, y) =>
  square.x <= x && x < square.x + square.size && square.y <= y && y < square.y + square.size;

/** Squares of a block tree either nest or lie apart. */
const overlap = (one, other) => covers(one, other.x, other.y) || covers(other, one.x, one.y);

const blockAt = (picture, x, y) => picture.blocks.find((block) => covers(block, x, y));
const vectorsAt = (picture, x, y) => picture.vectors.filter((vector) => covers(vector, x, y));
const chosenBlock = (picture) => state.block && blockAt(picture, ...state.block);
const transformsOf = (picture, block) =>
  picture.transforms.filter((each) => overlap(inLuma(each), block));

function chosenTransform(picture) {
  const plane = PLANE_NAMES.indexOf(state.part);
  return picture.transforms.find(
    (each) => each.plane === plane && covers(inLuma(each), ...state.block),
  );
}

/** The state that chooses a square, from within `block` if the square is shared among several. */
function choosing(square, block = { x: 0, y: 0 }) {
  const { x, y } = inLuma(square);
  const point = [
    Math.min(Math.max(x, block.x), FILE.width - 1),
    Math.min(Math.max(y, block.y), FILE.height - 1),
  ];
  return { block: point, part: PLANE_NAMES[square.plane ?? 0] };
}

const isVisible = (square) => inLuma(square).x < FILE.width && inLuma(square).y < FILE.height;

/** One sample, or null past the plane's edge. */
const sampleAt = ({ values, rows, columns }, x, y) =>
  x >= 0 && y >= 0 && x < columns && y < rows ? values[y * columns + x] : null;

/** A square's samples, in raster order. */
const samplesOf = (plane, { x, y, size }) =>
  range(size * size).map((index) =>
    sampleAt(plane, x + (index % size), y + Math.floor(index / size)),
  );

/** The bit of the packet at which each element starts. Only plain codes have such a place. */
function elementStarts(picture) {
  if (!picture.starts) {
    let position = 8 * PICTURES.get(picture.frame).payload[0];
    picture.starts = Array.from(picture.elements.bits, (bits) => (position += bits) - bits);
  }
  return picture.starts;
}

/** The elements that serve a block, in the stream's order, each with the block's share of it. */
function elementsOf(picture, block) {
  const { x, y, size, plane } = picture.elements;
  const coded = picture.levels[0];
  const found = [];
  for (let index = 0; index < x.length; index++) {
    const area = inLuma({ x: x[index], y: y[index], size: size[index], plane: plane[index] });
    if (!area.size || !overlap(area, block)) continue;
    const inside =
      Math.min(area.size, coded.columns - area.x) * Math.min(area.size, coded.rows - area.y);
    found.push({ ...rowOf(picture.elements, index), share: Math.min(block.size ** 2 / inside, 1) });
  }
  return found;
}

const bitsOf = (elements) => sum(elements.map((element) => element.bits * element.share));
const isOn = (element, square) =>
  ["plane", "x", "y", "size"].every((key) => element[key] === square[key]);
