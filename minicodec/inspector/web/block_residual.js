// A block's second step: the residual that mends its prediction, and what each step bought.

function residualSection(picture, block, references, elements) {
  const view = (stage, caption) => thumbnail(picture, stage, block, caption);
  const row = (...parts) =>
    el(
      "div",
      { class: "sum" },
      parts.map((part) => (part.nodeType ? part : el("span", {}, part))),
    );
  const [refinements, filters] = [refinementsIn(picture, block), filtersIn(picture, block)];
  const chain = (steps, first) =>
    row(
      view(steps[0].from, first),
      ...steps.flatMap(({ name, to }) => ["→", view(to, `After ${name}`)]),
    );
  const sent = () => view("residual", "Residual sent");
  return section(
    "2. Mend the prediction with a residual",
    refinements.length > 0 && [
      aside("The prediction has been refined:"),
      chain(refinements, "From the matches"),
    ],
    PAGE.hasSource && [
      aside("The encoder subtracts, and sends what it can afford:"),
      row(view("source"), "−", view("prediction"), "=", view("true_residual"), "≈", sent()),
    ],
    aside(`The decoder adds. A residual is drawn ×${state.gain}, with grey for zero:`),
    row(
      view("prediction"),
      "+",
      sent(),
      "=",
      filters.length ? view("unfiltered", "Their sum") : view("decoded"),
    ),
    filters.length > 0 && [
      aside(
        filters.map(({ name }) => `${picture.clip.codec.labels[name] ?? `Then comes ${name}.`} `),
      ),
      chain(filters, "The sum"),
    ],
    whatEachBought(picture, block, references, elements),
  );
}

/** The loop filters that changed a block. */
const filtersIn = (picture, block) =>
  changesIn(picture, block, picture.filters, [
    "unfiltered",
    ...picture.filters.map((name) => `after ${name}`),
  ]);

/** Each step that touched the block: its name, the luma after it, and the kinds of bits it took. */
function stepsOfBlock(picture, block, references) {
  const luma = (stage) => samplesOf(picture[stage][0], block);
  const vectors = chosenVectors(picture);
  const refinements = refinementsIn(picture, block);
  const matched = luma(refinements[0]?.from ?? "prediction");
  const steps = [];
  const isMoved = picture.vectors.some(
    (vector) => overlap(vector, block) && (vector.dx || vector.dy),
  );
  if (isMoved && vectors.every((vector) => references.get(vector.reference))) {
    const stills = vectors.map((vector) =>
      samplesOf(references.get(vector.reference).decoded[0], block),
    );
    steps.push([
      "If copied from the same place",
      matched.map((_, at) => mean(stills.map((still) => still[at]))),
    ]);
  }
  steps.push([predictionWords(picture, block, vectors, isMoved), matched, ["modes", "vectors"]]);
  for (const { name, to } of refinements) steps.push([`After ${name}`, luma(to), []]);
  if (differIn(picture, block, picture.prediction, picture.unfiltered))
    steps.push(["With the residual added", luma("unfiltered"), ["levels"]]);
  for (const { name, to } of filtersIn(picture, block)) steps.push([`After ${name}`, luma(to)]);
  return steps;
}

function predictionWords(picture, block, vectors, isMoved) {
  if (!vectors.length)
    return picture.clip.codec.intra_from_border && block.direction >= 0
      ? "Guessed from the border"
      : "The prediction alone";
  if (!isMoved) return "Copied from the same place";
  return block.mode === "inter" ? "Moved by the vector" : "Moved by inferred motion";
}

function whyWords(picture, block) {
  if (!differIn(picture, block, picture.prediction, picture.unfiltered))
    return [
      "What did each step buy?",
      "No residual changes this block, so its prediction has to do.",
    ];
  if (block.mode === "intra")
    return [
      "Why send a residual?",
      "The prediction knows nothing of what is inside the block. All that is left for the residual.",
    ];
  return [
    block.mode === "inter" ? "Why send both a vector and a residual?" : "Why send a residual?",
    "Motion is cheap, but can only move old pixels. What turns, changes or comes into view is left for the residual, which can mend anything, at a price.",
  ];
}

/** How far from its goal the block is after each step. */
function whatEachBought(picture, block, references, elements) {
  const goal = samplesOf((picture.source ?? picture.decoded)[0], block);
  if (goal.every((value) => value === null))
    return aside("This block lies wholly past the frame's edge.");
  const errorOf = (guess) =>
    mean(goal.flatMap((value, at) => (value === null ? [] : [Math.abs(value - guess[at])])));
  const costOf = (kinds) =>
    kinds &&
    !kinds.some((kind) => picture.unplaced.includes(kind)) &&
    `+${bitWords(bitsOf(elements.filter((element) => kinds.includes(element.kind))))}`;
  const steps = stepsOfBlock(picture, block, references).map(([label, luma, kinds]) => [
    label,
    errorOf(luma),
    costOf(kinds),
  ]);
  const worst = Math.max(...steps.map(([, error]) => error), 1);
  const rows = steps.map(([label, error, cost]) =>
    el(
      "tr",
      {},
      el("td", {}, label),
      el("td", { class: "meter" }, el("i", { style: `width: ${(100 * error) / worst}%` })),
      numberCell(error.toFixed(1)),
      numberCell(cost),
    ),
  );
  const [question, answer] = whyWords(picture, block);
  return el(
    "div",
    { class: "callout" },
    bold(question),
    paragraph(answer),
    el("table", { id: idIn(picture.clip, "why"), class: "figures" }, rows),
    aside(
      `Mean absolute error in luma, against ${PAGE.hasSource ? "the source" : "the decoded block, as no source was given"}.`,
    ),
  );
}
