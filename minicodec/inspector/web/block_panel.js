// The panel for one block, which joins its steps; and the last of them, its bits.

function blockPanel(picture, block, references) {
  const { clip } = picture;
  const entry = entryOf(picture);
  const heading = el(
    "h2",
    { id: idIn(clip, "block") },
    `Block ${areaWords(block)}`,
    badge(block.mode, MODE_COLOURS[block.mode]),
    isGuessed(entry) && badge(HARMS.guessed.label, "var(--damaged)"),
  );
  if (block.mode === "lost")
    return [
      heading,
      warning(
        clip.codec.modes.lost ??
          "This block's bits are missing or damaged: you see the decoder's guess.",
      ),
    ];
  const [tile, elements] = [chosenTransform(picture), elementsOf(picture, block)];
  const facts = dotted(
    `${+(block.bits / areaOf(block)).toPrecision(2)} a pixel`,
    qpWords(clip.codec, block.qp),
    block.label !== block.mode && block.label,
    block.slice !== undefined && `slice ${block.slice}`,
  );
  const without = picture.unplaced.length > 0 && ` without its ${picture.unplaced.join(" or ")}`;
  return [
    heading,
    aside(el("b", { id: idIn(clip, "block-bits") }, bitWords(block.bits)), without, ` · ${facts}`),
    (picture.upright.turns > 0 || picture.upright.mirrored) &&
      aside("Pictures are shown upright; places, vectors and grids are as they are stored."),
    harmWarning(clip, entry),
    predictionSection(picture, block, references),
    residualSection(picture, block, references, elements),
    transformSection(picture, block, tile),
    scanSection(picture, tile),
    bitsSection(picture, block, tile, elements),
  ];
}

/** The chosen transform block's elements are listed in full, and each other one's as a whole. */
function blockRows(picture, block, tile, elements) {
  const isFolded = (element) =>
    element.kind === "levels" && tile && !(element.plane === tile.plane && overlap(element, tile));
  const runs = [];
  for (const element of elements) {
    const last = runs.at(-1);
    if (last && isOn(element, last[0]) && isFolded(element) === isFolded(last[0]))
      last.push(element);
    else runs.push([element]);
  }
  return runs.flatMap((members) => {
    const [first] = members;
    const isOwn = first.kind !== "levels" && isOn(first, { ...block, plane: 0 });
    const where =
      !isOwn && `${first.kind === "levels" ? PLANE_NAMES[first.plane] : ""} ${areaWords(first)}`;
    if (!isFolded(first) || members.length === 1)
      return elementRows(picture.clip, members).map((row, index) => ({
        ...row,
        where: !index && where,
      }));
    const value = link(
      picture.clip,
      `levels-${first.index}`,
      counted(members.length, "element"),
      choosing(picture, first, block),
    );
    return { members, name: "levels", where, value, isFolded: true };
  });
}

function bitsSection(picture, block, tile, elements) {
  const { clip } = picture;
  const about = elements.every((element) => element.exact)
    ? "Point at an element to find its bits in the stream below, or at a bit to find its element."
    : "An arithmetic coder spends −log₂ of an element's chance, so a likely one costs a small part of a bit, and no bit is any one element's own. Point at an element to see about where in the stream it is read.";
  return section(
    "5. The bits",
    elements.length
      ? [
          aside(about),
          elementTable(
            picture,
            blockRows(picture, block, tile, elements),
            idIn(clip, "elements"),
            idIn(clip, "block-hex"),
          ),
        ]
      : paragraph("No element is this block's own."),
    unplacedWords(picture),
  );
}
