// From a picture as it is stored to the screen: mirrored and turned upright, zoomed and moved.
// A `shape` is a picture or a clip: anything with a width, a height and `upright`.

function uprightMatrix({ width, height, upright }) {
  let matrix = new DOMMatrix(upright.mirrored ? [-1, 0, 0, 1, width, 0] : undefined);
  for (let turn = 0; turn < upright.turns; turn++)
    matrix = new DOMMatrix([0, -1, 1, 0, 0, turn % 2 ? height : width]).multiply(matrix);
  return matrix;
}

const uprightSize = ({ width, height, upright }) =>
  upright.turns % 2 ? [height, width] : [width, height];

const through = ({ a, b, c, d, e, f }, x, y) => [a * x + c * y + e, b * x + d * y + f];

/** A camera that puts a place of the picture at a point of the screen. */
function cameraOn(shape, zoom, place, point) {
  const { a, b, c, d } = uprightMatrix(shape);
  const turned = { zoom, a: a * zoom, b: b * zoom, c: c * zoom, d: d * zoom, e: 0, f: 0 };
  const [x, y] = through(turned, ...place);
  return { ...turned, e: Math.round(point[0] - x), f: Math.round(point[1] - y) };
}

const matrixOf = ({ a, b, c, d, e, f }) => new DOMMatrix([a, b, c, d, e, f]);
const toPicture = (camera, point) => through(matrixOf(camera).inverse(), ...point);

/** A rectangle's left, top, width and height on the screen. */
function onScreen(camera, { x, y, width, height }) {
  const [[x1, y1], [x2, y2]] = [through(camera, x, y), through(camera, x + width, y + height)];
  return [Math.min(x1, x2), Math.min(y1, y2), Math.abs(x2 - x1), Math.abs(y2 - y1)];
}

/** The part of the picture that a screen of some size shows. */
function seenBy(camera, width, height) {
  const [x, y, across, down] = onScreen(matrixOf(camera).inverse(), { x: 0, y: 0, width, height });
  return { x, y, width: across, height: down };
}

function drawImage(pen, camera, image, { x, y, width, height }) {
  pen.save();
  pen.transform(camera.a, camera.b, camera.c, camera.d, camera.e, camera.f);
  pen.drawImage(image, x, y, width, height);
  pen.restore();
}

/** A place in one file, as it lies in another that may be stored the other way up. */
const carried = (place, from, to) =>
  through(uprightMatrix(to).inverse().multiply(uprightMatrix(from)), ...place);

const carriedPixel = ([x, y], from, to) => carried([x + 0.5, y + 0.5], from, to).map(Math.floor);
