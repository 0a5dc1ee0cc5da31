// The panel for a whole picture: what it leans on, its bits by kind, and its packet.

const badge = (text, colour) =>
  el("span", { class: "badge", style: `background: ${colour}` }, text);
const frameLink = (frame) => link(`frame ${frame}`, () => goTo(frame));

function picturePanel(entry, picture) {
  const bits = Object.fromEntries(FILE.codec.kinds.map((kind, index) => [kind, entry.bits[index]]));
  const wholeFile = section("Bits in the whole file", bitsTable("file-bits", FILE.bits));
  if (entry.lost) {
    const heading = el("h2", {}, `Frame ${entry.frame}`, badge("lost", "var(--damaged)"));
    const why =
      "Its packet is missing or damaged, so the decoder repeats the nearest reference, or shows grey. ";
    return [
      heading,
      paragraph(why, "The error spreads to every picture that leans on this one."),
      wholeFile,
    ];
  }
  const references = entry.references.toSorted((one, other) => one - other);
  const place = FILE.bitstreamOrder.indexOf(entry.frame);
  return [
    el("h2", {}, `Frame ${entry.frame}`, badge(entry.type, `var(--${entry.type})`)),
    aside(`${costAndQuality(entry)} · QP ${entry.qp} · number ${place} in bitstream order`),
    paragraph(
      TYPE_WORDS[entry.type],
      references.length > 0 && [
        " This one may lean on ",
        references.map((frame, index) => [index > 0 && ", ", frameLink(frame)]),
        ".",
      ],
    ),
    section("Bits in this picture", bitsTable("picture-bits", bits)),
    wholeFile,
    picture && !isPlaying() && [modesSection(picture), packetSection(picture)],
  ];
}

function bitsTable(id, bits) {
  const total = sum(Object.values(bits));
  const colour = (kind) => `var(--${kind}, gray)`;
  const kinds = Object.entries(bits);
  const rows = kinds.map(([kind, count]) =>
    el(
      "tr",
      { "data-kind": kind },
      el("td", {}, swatch(colour(kind)), kind),
      el("td", { class: "quiet" }, KIND_WORDS[kind]),
      numberCell(grouped(count)),
      numberCell(percent(count, total)),
    ),
  );
  const totals = [
    el("td", {}, "all"),
    el("td", {}, counted(total / 8, "byte")),
    numberCell(grouped(total)),
    numberCell("bits"),
  ];
  return [
    el(
      "div",
      { class: "stack" },
      kinds.map(([kind, count]) =>
        el("i", { style: `flex: ${count}; background: ${colour(kind)}` }),
      ),
    ),
    el("table", { id, class: "figures" }, rows, el("tr", { class: "total" }, totals)),
  ];
}

function costliestBlock(picture) {
  return picture.blocks
    .filter(isVisible)
    .reduce((best, block) => (block.bits > best.bits ? block : best));
}

function modesSection(picture) {
  const area = (blocks) => sum(blocks.map((block) => block.size ** 2));
  const rows = usableModes().map((mode) => {
    const blocks = picture.blocks.filter((block) => block.mode === mode);
    const figures = [
      grouped(blocks.length),
      percent(area(blocks), area(picture.blocks)),
      grouped(sum(blocks.map((block) => block.bits))),
    ];
    return el(
      "tr",
      {},
      el("td", {}, swatch(MODE_COLOURS[mode]), mode),
      figures.map((text) => numberCell(text)),
    );
  });
  const headings = el(
    "tr",
    {},
    el("th"),
    ["blocks", "area", "bits"].map((text) => el("th", { class: "number" }, text)),
  );
  return section(
    "Modes",
    el("table", { class: "figures" }, headings, rows),
    paragraph(link("Follow the costliest block", () => update(choosing(costliestBlock(picture))))),
  );
}

function packetSection(picture) {
  const about = FILE.codec.arithmetic
    ? "The arithmetic coder turns the whole picture into one long number, so no byte belongs to one block."
    : "Each byte has the colour of its first bit's kind. Click one to go to its block.";
  return section("The packet", aside(about), packetView(picture));
}
