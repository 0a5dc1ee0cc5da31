// A packet's bytes. With plain codes, each bit is tied to the element that it belongs to.

const hexOf = (value, digits) => value.toString(16).padStart(digits, "0");
const kindStyle = (kind) => `--kind: var(--${kind}, gray)`;
const bitAt = (picture, place) => (picture.packet[0][place >> 3] >> (7 - (place & 7))) & 1;

/** Where a byte of a packet lies in the file. */
const addressOf = (picture, byte) => hexOf(PICTURES.get(picture.frame).offset + byte, 6);

/** An element's very bits. */
function codeOf(picture, { index, bits }) {
  const start = elementStarts(picture)[index];
  return range(bits)
    .map((bit) => bitAt(picture, start + bit))
    .join("");
}

/** The rows of the packet that hold some elements' bits: address, hex, and binary. */
function bitsView(picture, elements) {
  const perRow = 4;
  const packet = picture.packet[0];
  const starts = elementStarts(picture);
  const owners = new Map(
    elements.flatMap((each) => range(each.bits).map((bit) => [starts[each.index] + bit, each])),
  );
  const rows = new Set([...owners.keys()].map((place) => Math.floor(place / 8 / perRow)));

  const binary = (place) => {
    const owner = owners.get(place);
    if (!owner) return String(bitAt(picture, place));
    const marks = {
      "data-element": owner.index,
      class: owner.index % 2 === 1 && "odd",
      title: owner.name,
    };
    return el("span", { ...marks, style: kindStyle(owner.kind) }, bitAt(picture, place));
  };
  const lines = [...rows].map((row) => {
    const bytes = range(perRow)
      .map((index) => row * perRow + index)
      .filter((byte) => byte < packet.length);
    const hex = bytes
      .map((byte) => hexOf(packet[byte], 2))
      .join(" ")
      .padEnd(3 * perRow);
    const bits = bytes.map((byte) => [" ", range(8).map((bit) => binary(8 * byte + bit))]);
    return el("div", {}, `${addressOf(picture, bytes[0])}  `, bold(hex), bits);
  });
  return el("div", { class: "hex", id: "block-hex" }, lines);
}

/** The whole packet, a page at a time. A byte takes the colour of the element that it begins in. */
function packetView(picture) {
  const [perRow, perPage] = [16, 256];
  const packet = picture.packet[0];
  const [head, length] = PICTURES.get(picture.frame).payload;
  const box = el("div", { class: "hex", id: "packet" });
  const where = el("span", { class: "quiet" });

  const byteAt = (byte) => {
    const text = hexOf(packet[byte], 2);
    if (byte < head || byte >= head + length) {
      return el(
        "span",
        {
          class: "owned",
          style: kindStyle("headers"),
          title: byte < head ? "the packet's head" : "checksum",
        },
        text,
      );
    }
    if (FILE.codec.arithmetic) return bold(text);
    const element = rowOf(
      picture.elements,
      elementStarts(picture).findLastIndex((start) => start <= 8 * byte),
    );
    const marks = {
      class: "owned",
      style: kindStyle(element.kind),
      title: element.name,
      "data-block": true,
    };
    return el("span", { ...marks, onclick: () => update(choosing(element)) }, text);
  };
  let first = 0;
  const turn = (pages) => {
    first = clamp(first + pages * perPage, 0, Math.floor((packet.length - 1) / perPage) * perPage);
    const stop = Math.min(first + perPage, packet.length);
    const starts = range(Math.ceil((stop - first) / perRow)).map((row) => first + row * perRow);
    fill(
      box,
      starts.map((start) =>
        el(
          "div",
          {},
          `${addressOf(picture, start)} `,
          range(Math.min(perRow, stop - start)).map((index) => [" ", byteAt(start + index)]),
        ),
      ),
    );
    fill(where, ` bytes ${grouped(first)} to ${grouped(stop - 1)} of ${grouped(packet.length)}`);
  };
  turn(0);
  const pager = [
    el("button", { onclick: () => turn(-1) }, "Earlier"),
    " ",
    el("button", { onclick: () => turn(1) }, "Later"),
  ];
  return [box, packet.length > perPage && paragraph(pager, where)];
}
