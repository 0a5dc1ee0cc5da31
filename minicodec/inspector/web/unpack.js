// The inverse of `packing.py`. A picture is unpacked when it is first shown, so the page opens fast.

const FILE = JSON.parse(byId("file").textContent);
const PICTURES = new Map(FILE.pictures.map((picture) => [picture.frame, picture]));
const HELD = new Set(FILE.held);

const TABLES = ["blocks", "vectors", "transforms"]; // short enough to become lists of rows
const MOST_UNPACKED = Math.max(12, Math.floor(4e6 / (FILE.width * FILE.height)));
const unpacked = new Map(); // frame: a promise of its arrays, the least recently used first

/** A picture's arrays. Each stage is a list of planes: {values, rows, columns}. */
function load(frame) {
  const promise = unpacked.get(frame) ?? unpack(frame);
  unpacked.delete(frame);
  unpacked.set(frame, promise);
  if (unpacked.size > MOST_UNPACKED) unpacked.delete(unpacked.keys().next().value);
  return promise;
}

async function unpack(frame) {
  const bytes = await inflate(byId(`picture-${frame}`).textContent);
  let position = 4 + new DataView(bytes.buffer).getUint32(0);
  const entries = JSON.parse(new TextDecoder().decode(bytes.subarray(4, position)));
  const picture = { frame, images: new Map() };
  for (const { group, key, shape, base, unit, width, words } of entries) {
    const [rows, columns = 1] = shape;
    let values = unfold(bytes, position, rows * columns, width);
    position += values.length * width;
    if (base === "previous") for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
    else if (base) addTo(values, picture[base][key].values);
    if (unit !== 1) values = new Float32Array(values).map((value) => value / unit);
    if (words) values = Array.from(values, (index) => words[index]);
    picture[group] ??= typeof key === "number" ? [] : {};
    picture[group][key] = shape.length === 2 ? { values, rows, columns } : values;
  }
  if (picture.blocks) for (const name of TABLES) picture[name] = asRows(picture[name]);
  return picture;
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function unfold(bytes, position, length, width) {
  const values = new Int32Array(length);
  for (let place = 0; place < width; place++) {
    for (let i = 0; i < length; i++)
      values[i] |= bytes[position + place * length + i] << (8 * place);
  }
  for (let i = 0; i < length; i++) values[i] = (values[i] >>> 1) ^ -(values[i] & 1);
  return values;
}

function addTo(values, others) {
  for (let i = 0; i < values.length; i++) values[i] += others[i];
}

function rowOf(columns, index) {
  const row = { index };
  for (const key in columns) row[key] = columns[key][index];
  return row;
}

const asRows = (columns) => range(columns.x.length).map((index) => rowOf(columns, index));
