// A block's last step, its bits; and the panel that joins all the steps.

function blockPanel(picture, block, references) {
  const tile = chosenTransform(picture);
  const elements = elementsOf(picture, block);
  return [
    el(
      "h2",
      { id: "block" },
      `Block ${squareWords(block)}`,
      badge(block.mode, MODE_COLOURS[block.mode]),
    ),
    aside(
      el("b", { id: "block-bits" }, bitWords(block.bits)),
      ` · ${grouped(block.bits / block.size ** 2, 2)} a pixel · QP ${block.qp}`,
    ),
    predictionSection(picture, block, references),
    residualSection(picture, block, references, elements),
    transformSection(picture, block, tile),
    scanSection(picture, tile, elements),
    bitsSection(picture, block, tile, elements),
  ];
}

/** Elements, gathered into rows: the chosen transform block pair by pair, each other one as a whole. */
function elementRows(picture, block, tile, elements) {
  const pairs = new Map(pairsOf(elements, tile).map((pair) => [pair[0], pair]));
  const rows = [];
  for (const element of elements) {
    const last = rows.at(-1);
    if (pairs.has(element)) {
      const members = pairs.get(element);
      const isPair = members.length > 1;
      const ends = members[2]?.value ? ", end" : "";
      rows.push({
        members,
        name: isPair ? "run, level" : element.name,
        value: isPair ? pairWords(members) + ends : "",
      });
    } else if (!isOfPair(element)) {
      const where =
        element.kind === "levels" || element.size !== block.size ? placeWords(element) : "";
      rows.push({ members: [element], name: element.name, where, value: valueWords(element) });
    } else if (!isOn(element, tile)) {
      if (last?.isWhole && isOn(element, last.members[0])) last.members.push(element);
      else
        rows.push({ members: [element], name: "pairs", where: placeWords(element), isWhole: true });
    }
  }
  return rows;
}

const placeWords = (element) =>
  `${element.kind === "levels" ? PLANE_NAMES[element.plane] : ""} ${squareWords(element)}`;

function bitsSection(picture, block, tile, elements) {
  const isPlain = !FILE.codec.arithmetic;
  const rows = elementRows(picture, block, tile, elements);
  const hex = isPlain && elements.length > 0 && bitsView(picture, elements);
  const lines = rows.map(({ members, name, where, value, isWhole }) => {
    const [first] = members;
    const pairCount = () =>
      counted(members.filter((member) => member.name === "level").length, "pair");
    const code =
      isPlain && !isWhole && members.map((member) => el("code", {}, codeOf(picture, member)));
    return el(
      "tr",
      { tabindex: isPlain && 0, "data-first": first.index, "data-last": members.at(-1).index },
      el(
        "td",
        {},
        swatch(`var(--${first.kind}, gray)`),
        name,
        " ",
        el("small", { class: "quiet" }, where),
      ),
      el("td", {}, isWhole ? link(pairCount(), () => update(choosing(first, block))) : value),
      isPlain && el("td", {}, code),
      numberCell(
        first.share < 1 && el("small", { class: "quiet" }, "shared "),
        costWords(bitsOf(members)),
      ),
    );
  });
  const headings = el(
    "tr",
    {},
    ["element", "value", isPlain && "code"].map((text) => text && el("th", {}, text)),
    el("th", { class: "number" }, "bits"),
  );
  const total = el(
    "tr",
    { class: "total" },
    el("td", { colspan: isPlain ? 3 : 2 }, "all"),
    numberCell(costWords(bitsOf(elements))),
  );
  const table = el("table", { id: "elements", class: "figures" }, headings, lines, total);
  if (hex) tieTogether(lines, hex);
  return section(
    "5. The bits",
    aside(
      isPlain
        ? "Point at an element to find its bits in the packet below, or at a bit to find its element."
        : "The arithmetic coder spends −log₂ of an element's chance, so a likely one costs a small part of a bit. Code with --preset textbook to see the very bits.",
    ),
    el("div", {}, table, hex),
  );
}

const costWords = (bits) => (FILE.codec.arithmetic ? bits.toFixed(2) : grouped(bits, 2));

/** Pointing at a row lights its bits, and pointing at a bit lights its row. */
function tieTogether(lines, hex) {
  const bits = [...hex.querySelectorAll("[data-element]")];
  const holds = (line, bit) =>
    +line.dataset.first <= +bit.dataset.element && +bit.dataset.element <= +line.dataset.last;
  const light = (chosen) => {
    for (const line of lines) line.classList.toggle("lit", line === chosen);
    for (const bit of bits) bit.classList.toggle("lit", holds(chosen, bit));
  };
  for (const line of lines) {
    for (const event of ["pointerenter", "focus"]) {
      line.addEventListener(event, () => {
        light(line);
        hex.scrollTop = (hex.querySelector(".lit")?.offsetTop ?? 0) - hex.clientHeight / 3;
      });
    }
  }
  hex.addEventListener("pointerover", ({ target }) => {
    if (target.dataset.element) light(lines.find((line) => holds(line, target)));
  });
}
