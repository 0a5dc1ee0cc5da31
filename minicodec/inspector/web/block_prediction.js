// A block's first two steps: its prediction, and the residual that mends it.

/** `references` maps the frames that the block leans on to their arrays. */
function predictionSection(picture, block, references) {
  const vectors = vectorsAt(picture, ...state.block);
  const piece = vectors[0] ?? block;
  const tile = lumaTransforms(picture).find((each) => covers(each, ...state.block));
  const reach = Math.max(0, ...vectors.flatMap(({ dx, dy }) => [Math.abs(dx), Math.abs(dy)]));
  const span = 1.5 * piece.size + reach + 6; // the same for all, so that they compare
  const here = closeUp(imageOf(picture, "decoded"), piece, span, (pen, camera) => {
    if (!vectors.length) markBorder(pen, camera, tile);
    outline(pen, camera, piece, CHOSEN_COLOUR);
  });
  const figures = vectors.map((vector) =>
    matchFigure(vector, references.get(vector.reference), span),
  );
  const own = figure(here, bold("The block"), ` in frame ${picture.frame}`);
  if (!vectors.length) {
    const guess = closeUp(imageOf(picture, "prediction"), block, span, (pen, camera) =>
      outline(pen, camera, block, CHOSEN_COLOUR),
    );
    own.lastChild.append(", and a border in orange");
    figures.push(figure(guess, bold("Its prediction"), `: ${directionWords(block.direction)}`));
  }
  figures.splice(vectors.length ? 1 : 0, 0, own); // the past, the present and the future
  if (vectors.length === 1 && vectors[0].side === "backward") figures.reverse();
  return section(
    "1. Predict",
    paragraph(
      MODE_WORDS[block.mode],
      !vectors.length &&
        tile.size < block.size &&
        " Each of its transform blocks is guessed in turn, from those before it.",
      vectors.length > 1 && " The prediction is the mean of two matches.",
      piece.size < block.size &&
        " Each quarter has vectors of its own: this is the one that you chose.",
    ),
    el(
      "div",
      { class: "pair", style: `grid-template-columns: repeat(${figures.length}, minmax(0, 1fr))` },
      figures,
    ),
  );
}

function markBorder(pen, camera, square) {
  const [left, top, side] = onScreen(camera, square);
  const pixel = Math.max(camera.zoom, 5);
  pen.fillStyle = MODE_COLOURS.intra;
  if (square.y) pen.fillRect(left, top - pixel, side, pixel);
  if (square.x) pen.fillRect(left - pixel, top, pixel, side);
}

function matchFigure(vector, reference, span) {
  const match = { x: vector.x + vector.dx, y: vector.y + vector.dy, size: vector.size };
  const halfway = { ...match, x: vector.x + vector.dx / 2, y: vector.y + vector.dy / 2 };
  const canvas = closeUp(imageOf(reference, "decoded"), halfway, span, (pen, camera) => {
    pen.setLineDash([4, 4]);
    outline(pen, camera, vector, "white", 1.5);
    pen.setLineDash([]);
    outline(pen, camera, match, SIDE_COLOURS[vector.side], 2.5);
    const arrow = new Path2D();
    addArrow(arrow, camera, vector, 9);
    pen.lineCap = "round";
    strokeBoldly(pen, arrow, SIDE_COLOURS[vector.side], 2);
  });
  const moved = el("b", { "data-vector": vector.side }, vectorWords(vector));
  return figure(
    canvas,
    bold("Match"),
    " in ",
    frameLink(vector.reference),
    el("br"),
    "vector ",
    moved,
  );
}

function residualSection(picture, block, references, elements) {
  const step = (view, caption = VIEWS[view].label) =>
    figure(thumbnail(picture, view, block), caption);
  const sign = (text) => el("span", {}, text);
  const row = (...children) => el("div", { class: "sum" }, children);
  return section(
    "2. Mend the prediction with a residual",
    FILE.hasSource && [
      aside("The encoder subtracts, and sends what it can afford:"),
      row(
        step("source"),
        sign("−"),
        step("prediction"),
        sign("="),
        step("true_residual"),
        sign("≈"),
        step("residual", "Residual sent"),
      ),
    ],
    aside(`The decoder adds. A residual is drawn ×${state.gain}, with grey for zero:`),
    row(
      step("prediction"),
      sign("+"),
      step("residual", "Residual sent"),
      sign("="),
      step("unfiltered"),
      sign("→"),
      step("decoded"),
    ),
    whyBoth(picture, block, references, elements),
  );
}

/** How far from its goal the block is with nothing sent, with its vector, and with its residual. */
function whyBoth(picture, block, references, elements) {
  const goal = samplesOf((picture.source ?? picture.unfiltered)[0], block);
  const errorOf = (...planes) => {
    const guesses = planes.map((plane) => samplesOf(plane[0], block));
    const errors = goal.flatMap((value, at) =>
      value === null
        ? []
        : [Math.abs(value - sum(guesses.map((guess) => guess[at])) / guesses.length)],
    );
    return sum(errors) / errors.length;
  };
  const cost = (isWanted) => bitsOf(elements.filter((element) => isWanted(element.kind)));
  const stills = vectorsAt(picture, ...state.block).map(
    (vector) => references.get(vector.reference).decoded,
  );
  const steps = [
    stills.length > 0 && ["Copied from the same place", errorOf(...stills), null],
    stills.length > 0
      ? ["Moved by the vector", errorOf(picture.prediction), cost((kind) => kind === "vectors")]
      : ["Guessed from the border", errorOf(picture.prediction), cost((kind) => kind === "modes")],
    ["With the residual added", errorOf(picture.unfiltered), cost((kind) => kind === "levels")],
  ].filter(Boolean);
  const worst = Math.max(...steps.map(([, error]) => error), 1);
  const rows = steps.map(([label, error, bits]) =>
    el(
      "tr",
      {},
      el("td", {}, label),
      el("td", { class: "meter" }, el("i", { style: `width: ${(100 * error) / worst}%` })),
      numberCell(error.toFixed(1)),
      numberCell(bits !== null && `+${bitWords(bits)}`),
    ),
  );
  const hasLevels = transformsOf(picture, block).some((each) => each.pairs);
  return el(
    "div",
    { class: "callout" },
    bold(stills.length ? "Why send both a vector and a residual?" : "Why send a residual?"),
    paragraph(
      stills.length
        ? "A vector is cheap, but can only move old pixels. What turns, changes or comes into view is left for the residual, which can mend anything, at a price."
        : "A border can only be carried inwards. All that is new inside the block is left for the residual.",
      !hasLevels && " This block has no levels, so its prediction stands as it is.",
    ),
    el("table", { id: "why", class: "figures" }, rows),
    aside(
      `Mean absolute error in luma, against ${FILE.hasSource ? "the source" : "the block before deblocking, as no source was given"}.`,
    ),
  );
}
