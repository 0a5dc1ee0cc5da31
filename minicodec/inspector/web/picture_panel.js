// The panel for a whole picture: what it leans on, its bits by kind, and its bytes.

function picturePanel(clip, entry, picture) {
  const wholeFile =
    clip.count > 1 &&
    section(
      `Bits in the whole ${clip.isWrapped ? "video stream" : "file"}`,
      bitsTable(idIn(clip, "file-bits"), clip.bits),
    );
  if (!entry) return wholeFile;
  const harm = entry.harm && badge(HARMS[entry.harm].label, "var(--damaged)");
  const heading = el(
    "h2",
    {},
    `Frame ${entry.frame}`,
    entry.harm !== "lost" && entry.type && badge(entry.type, `var(--${entry.type})`),
    harm,
  );
  if (isConcealed(entry))
    return [
      heading,
      entry.bytes && aside(counted(entry.bytes, "byte")),
      harmWarning(clip, entry),
      unitsSection(entry, null),
      wholeFile,
    ];

  const isWhole = clip.count > 1 && clip.entries.size >= clip.count;
  const place =
    isWhole && `number ${clip.orders.bitstream.indexOf(entry.frame)} in bitstream order`;
  const links = entry.references.map((frame) => frameLink(clip, frame));
  const bits =
    entry.bits && Object.fromEntries(PAGE.kinds.map((kind, index) => [kind, entry.bits[index]]));
  const isOpen = picture && !isPlaying();
  return [
    heading,
    aside(dotted(costAndQuality(entry), qpWords(clip.codec, entry.qp), place)),
    entry.buffer &&
      aside(
        `The receiver's buffer holds ${grouped(entry.buffer[0])} bits before this packet leaves it, and ${grouped(entry.buffer[1])} after.`,
      ),
    clip.codec.remarks && aside(clip.codec.remarks),
    harmWarning(clip, entry),
    entry.type &&
      clip.count > 1 &&
      paragraph(typeWords(entry), links.length > 0 && [" It may lean on ", listed(links), "."]),
    bits &&
      section(
        `Bits in this picture${guessWords(entry)}`,
        bitsTable(idIn(clip, "picture-bits"), bits),
      ),
    wholeFile,
    isOpen && modesSection(picture),
    !isPlaying() && unitsSection(entry, picture),
    isOpen && packetSection(picture),
  ];
}

const guessWords = (entry) => (isGuessed(entry) ? " (a guess)" : "");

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
  const shares = kinds.map(([kind, count]) =>
    el("i", { style: `flex: ${count}; background: ${colour(kind)}` }),
  );
  return [
    el("div", { class: "stack" }, shares),
    el("table", { id, class: "figures" }, rows, el("tr", { class: "total" }, totals)),
  ];
}

/** The state that chooses the block with the most bits, at its fullest transform block. */
function costliestBlock(picture) {
  const most = (rows, key) => rows.reduce((best, row) => (row[key] > best[key] ? row : best));
  const inSight = (rows) => rows.filter((row) => !row.plane && overlap(row, picture.region));
  const block = most(inSight(picture.blocks), "bits");
  const tiles = inSight(transformsOf(picture, block));
  return choosing(
    picture,
    tiles.length ? most(tiles, "pairs") : block,
    common(block, picture.region),
  );
}

/** By mode and, where the standard has names of its own, by those. */
function modesSection(picture) {
  const whole = sum(picture.blocks.map(areaOf));
  const row = (blocks, ...title) => {
    const figures = [
      grouped(blocks.length),
      percent(sum(blocks.map(areaOf)), whole),
      grouped(sum(blocks.map((block) => block.bits))),
    ];
    return el(
      "tr",
      {},
      el("td", {}, title),
      figures.map((text) => numberCell(text)),
    );
  };
  const rows = modesIn(picture).map((mode) => {
    const blocks = picture.blocks.filter((block) => block.mode === mode);
    const labels = [...new Set(blocks.map((block) => block.label))]
      .filter((label) => label && label !== mode)
      .sort();
    return [
      row(blocks, swatch(MODE_COLOURS[mode]), mode),
      labels.map((label) =>
        row(
          blocks.filter((block) => block.label === label),
          el("span", { class: "quiet inset" }, label),
        ),
      ),
    ];
  });
  return section(
    `Modes${picture.overview ? " in the region" : ""}${guessWords(entryOf(picture))}`,
    el("table", { class: "figures" }, headings([""], ["blocks", "area", "bits"]), rows),
    unplacedWords(picture),
    paragraph(
      link(picture.clip, "costliest", "Follow the costliest block", costliestBlock(picture)),
    ),
  );
}

const unplacedWords = ({ unplaced }) =>
  unplaced.length > 0 &&
  aside(
    `The bits of ${new Intl.ListFormat("en-GB").format(unplaced)} are known only for the whole picture, and count in no block.`,
  );

function packetSection(picture) {
  const { exact, width } = picture.elements;
  return section(
    "Its bytes",
    aside(
      exact.includes(0)
        ? "An arithmetic coder turns many elements into one long number, so those bytes belong to no one block. Click one to go to the block that is read near it."
        : [
            "Each byte has the colour of its first bit's kind.",
            width.some(Boolean) && " Click one to go to its block.",
          ],
      picture.overview && " Only the headers and the region's lines are here.",
    ),
    packetView(picture),
  );
}
