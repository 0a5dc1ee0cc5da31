// A picture's bytes, with each bit tied to the element that it belongs to.

const LINE = 16; // the page holds a picture's bytes in lines of so many, and perhaps not all
const LONGEST_CODE = 64; // bits. Of a longer element, only the first so many are marked

const hexOf = (value, digits) => value.toString(16).padStart(digits, "0");
const kindStyle = (kind) => `--kind: var(--${kind}, gray)`;
const hasByte = (picture, byte) =>
  byte < picture.byteCount && picture.lines.has(Math.floor(byte / LINE));
const byteAt = (picture, byte) =>
  picture.data.bytes[picture.lines.get(Math.floor(byte / LINE)) * LINE + (byte % LINE)];
const bitAt = (picture, place) => (byteAt(picture, place >> 3) >> (7 - (place & 7))) & 1;

/** Where a byte of a picture lies in the stream. */
const addressOf = (picture, byte) => hexOf((entryOf(picture).offset ?? 0) + byte, 6);

/** The places of an element's very bits or, in an arithmetic code, of those that it is near. */
function placesOf(picture, { name, position, bits, exact }) {
  const places = [];
  const count = Math.min(exact ? bits : Math.max(Math.ceil(bits), 1), LONGEST_CODE);
  for (let place = position; places.length < count && hasByte(picture, place >> 3); place++)
    if (name === picture.escape || !picture.escapes.has(place >> 3)) places.push(place);
  return places;
}

const codeOf = (picture, element) =>
  placesOf(picture, element)
    .map((place) => bitAt(picture, place))
    .join("") + (element.bits > LONGEST_CODE ? "…" : "");

/** The rows of the stream that hold some elements' bits: address, hex, and binary. */
function bitsView(picture, elements, id) {
  const perRow = 4;
  const byCost = elements.toSorted((one, other) => one.bits - other.bits); // the dearest has a shared bit
  const owners = new Map(
    byCost.flatMap((each) => placesOf(picture, each).map((place) => [place, each])),
  );
  const rows = [...new Set([...owners.keys()].map((place) => Math.floor(place / 8 / perRow)))];

  const binary = (place) => {
    const owner = owners.get(place);
    if (!owner) return String(bitAt(picture, place));
    const marks = {
      "data-element": owner.index,
      "data-place": place,
      class: owner.index % 2 === 1 && "odd",
      title: owner.name,
    };
    return el("span", { ...marks, style: kindStyle(owner.kind) }, bitAt(picture, place));
  };
  const lines = rows
    .sort((one, other) => one - other)
    .map((row) => {
      const bytes = range(perRow)
        .map((index) => row * perRow + index)
        .filter((byte) => hasByte(picture, byte));
      const hex = bytes
        .map((byte) => hexOf(byteAt(picture, byte), 2))
        .join(" ")
        .padEnd(3 * perRow);
      const bits = bytes.map((byte) => [" ", range(8).map((bit) => binary(8 * byte + bit))]);
      return el("div", {}, `${addressOf(picture, bytes[0])}  `, bold(hex), bits);
    });
  return lines.length > 0 && el("div", { class: "hex bits", id, tabindex: 0 }, lines);
}

/** The element in which a byte begins, if the page holds it. They lie in the stream's order. */
function ownerOf(picture, byte) {
  const { position, bits } = picture.elements;
  let [low, high] = [0, position.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (position[middle] <= 8 * byte) low = middle + 1;
    else high = middle;
  }
  // After a stuffed byte, the element before it may go on.
  const stepped = Number(picture.escapes.has(byte - 1) && position[low - 1] < 8 * byte);
  const index = low - 1 - stepped;
  return 8 * (byte - stepped) < position[index] + bits[index] ? elementAt(picture, index) : null;
}

function byteView(picture, byte) {
  const text = hexOf(byteAt(picture, byte), 2);
  const [head, length] = entryOf(picture).payload ?? [0, picture.byteCount];
  if (byte < head || byte >= head + length) {
    const title = byte < head ? "the packet's head" : "the packet's end";
    return el("span", { class: "owned", style: kindStyle("headers"), title }, text);
  }
  const element = ownerOf(picture, byte);
  if (!element) return bold(text);
  const marks = {
    class: element.exact ? "owned" : "near",
    style: kindStyle(element.kind),
    title: element.exact ? element.name : `near ${element.name}`,
  };
  if (!element.width) return el("span", marks, text);
  return el(
    "span",
    {
      ...marks,
      "data-block": true,
      onclick: () => navigate(choosing(picture, element), picture.clip),
    },
    text,
  );
}

/** All the picture's bytes that the page holds, a page at a time. */
function packetView(picture) {
  const perPage = 16;
  const lines = picture.data.lines;
  const box = el("div", { class: "hex", id: idIn(picture.clip, "packet") });
  const where = el("span", { class: "quiet" });
  const bytesIn = (line) =>
    range(LINE)
      .map((at) => line * LINE + at)
      .filter((byte) => hasByte(picture, byte));
  let first = 0;
  const turn = (pages) => {
    first = clamp(first + pages * perPage, 0, Math.floor((lines.length - 1) / perPage) * perPage);
    const rows = Array.from(lines.slice(first, first + perPage), bytesIn);
    fill(
      box,
      rows.map((bytes) =>
        el(
          "div",
          {},
          `${addressOf(picture, bytes[0])} `,
          bytes.map((byte) => [" ", byteView(picture, byte)]),
        ),
      ),
    );
    fill(
      where,
      ` bytes ${grouped(rows[0][0])} to ${grouped(rows.at(-1).at(-1))} of ${grouped(picture.byteCount)}`,
    );
  };
  turn(0);
  const pager = [
    el("button", { onclick: () => turn(-1) }, "Earlier"),
    " ",
    el("button", { onclick: () => turn(1) }, "Later"),
  ];
  return [box, lines.length > perPage && paragraph(pager, where)];
}
