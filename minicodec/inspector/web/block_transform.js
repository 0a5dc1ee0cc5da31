// A block's residual, one transform block at a time: DCT, quantiser, zig-zag and pairs.

function transformSection(picture, block, tile) {
  const of = (stage) => picture[stage] && samplesOf(picture[stage][tile.plane], tile);
  if (FILE.hasSource) planesOf(picture, "true_residual");
  const [residual, trueResidual] = [of("residual"), of("true_residual")];
  const [coefficients, trueCoefficients] = [of("coefficients"), of("true_coefficients")];
  const [levels, steps] = [
    of("levels"),
    of("steps").map((step) => +step.toFixed(step < 10 ? 2 : 1)),
  ];
  const residualShade = signedShade(reachOf(residual, trueResidual));
  const coefficientShade = signedShade(reachOf(coefficients, trueCoefficients));
  const grid = (name, values, shade, title, ...caption) =>
    values && figure(numberGrid(name, values, shade), bold(title), caption);

  const isFlat = steps.every((step) => step === steps[0]);
  const stepWords = isFlat ? steps[0] : "steps";
  const [forwards, backwards] = FILE.codec.transformed ? [": its DCT", ": inverse DCT"] : [];
  const lost = trueCoefficients?.map((value, at) => value - coefficients[at]);
  const levelGrid = numberGrid(
    "levels",
    levels,
    signedShade(4),
    zigzagPath(tile.size, scanOf(levels).length),
  );
  const grids = {
    source: grid("source", of("source"), greyShade, "Source"),
    prediction: grid("prediction", of("prediction"), greyShade, "Prediction"),
    trueResidual: grid(
      "true_residual",
      trueResidual,
      residualShade,
      "True residual",
      ": their difference",
    ),
    residual: grid("residual", residual, residualShade, "Residual sent", backwards),
    trueCoefficients: grid(
      "true_coefficients",
      trueCoefficients,
      coefficientShade,
      "True coefficients",
      forwards,
    ),
    coefficients: grid(
      "coefficients",
      coefficients,
      coefficientShade,
      "Coefficients sent",
      `: levels × ${stepWords}`,
    ),
    levels: figure(levelGrid, bold("Levels"), isFlat && `: in steps of ${steps[0]}`),
    lost: grid("lost", lost, coefficientShade, "Lost for good", ": true − sent"),
    steps:
      !isFlat &&
      grid(
        "steps",
        steps.map((step) => +step.toPrecision(3)),
        () => "",
        "Steps",
        ": from the matrix",
      ),
  };
  const order = FILE.hasSource
    ? Object.keys(grids)
    : ["prediction", "residual", "coefficients", "levels", "steps"];
  return section(
    "3. Transform and quantise",
    transformMaps(picture, block, tile),
    el(
      "p",
      { id: "tile" },
      bold(`${PLANE_NAMES[tile.plane]}, ${squareWords(tile)}`),
      `, QP ${tile.qp}. `,
      FILE.codec.transformed &&
        "The DCT gathers the residual into a few coefficients, the slowest at the top left. ",
      "Only the rounding to whole steps loses anything, and the encoder may drop a level that is not worth its bits.",
    ),
    block.mode === "copy" &&
      aside(
        "A copied block sends no residual. It is cut up here only to show what it goes without.",
      ),
    el(
      "div",
      { class: tile.size > 8 ? "grids pair stacked" : "grids pair" },
      order.map((name) => grids[name]),
    ),
    !FILE.hasSource &&
      aside(
        "Give minicodec inspect the source too, and the true residual and coefficients stand beside these.",
      ),
  );
}

/** A button for each of the block's transform blocks, showing how many levels it has. */
function transformMaps(picture, block, chosen) {
  const all = transformsOf(picture, block);
  const widest = Math.sqrt(all.filter((tile) => tile.plane === 0).length);
  const maps = PLANE_NAMES.map((name, plane) => {
    const tiles = all
      .filter((tile) => tile.plane === plane)
      .toSorted((a, b) => a.y - b.y || a.x - b.x);
    const buttons = tiles.map((tile) =>
      el(
        "button",
        {
          "data-key": `tile-${tile.index}`,
          "aria-pressed": String(tile === chosen),
          class: tile.pairs > 0 && "filled",
          disabled: !isVisible(tile),
          title: `${name}, ${squareWords(tile)}: ${counted(tile.pairs, "level")}`,
          onclick: () => update(choosing(tile, block)),
        },
        tile.pairs,
      ),
    );
    const side = Math.sqrt(tiles.length);
    const style = `--side: ${side}; width: ${side * (widest > 4 ? 1.3 : 1.8)}rem`;
    return figure(el("div", { class: "map", style }, buttons), name);
  });
  return el("div", { class: "maps" }, maps, aside("Levels in each transform block. Choose one."));
}

/** Levels in zig-zag order, as far as the last that is not zero. */
function scanOf(levels) {
  const scan = FILE.codec.zigzags[Math.sqrt(levels.length)].map((at) => levels[at]);
  return scan.slice(0, scan.findLastIndex((level) => level !== 0) + 1);
}

/** A transform block's elements, a list for each pair; plain codes end with one for the end alone. */
function pairsOf(elements, tile) {
  const pairs = [];
  for (const element of elements.filter((each) => isOn(each, tile) && isOfPair(each))) {
    if (element.name === "run" || (element.name === "end of block" && !FILE.codec.arithmetic))
      pairs.push([]);
    pairs.at(-1).push(element);
  }
  return pairs;
}

const isOfPair = (element) => ["run", "level", "end of block"].includes(element.name);
const pairWords = ([run, level]) => `(${run.value}, ${minus(level.value)})`;

function scanSection(picture, tile, elements) {
  const title = "4. Zig-zag and run-level pairs";
  if (!tile.pairs)
    return section(
      title,
      paragraph("Every level of this transform block is zero, so it has no pairs."),
    );
  const scan = scanOf(samplesOf(picture.levels[tile.plane], tile));
  const pairs = pairsOf(elements, tile).filter((pair) => pair.length > 1);
  const zeros = tile.size ** 2 - scan.length;
  return section(
    title,
    aside("The zig-zag meets the large levels first, and leaves the zeros in runs:"),
    el(
      "p",
      { id: "scan", class: "scan" },
      scan.map((level) => [level ? bold(minus(level)) : "0", " "]),
      zeros > 0 && el("span", { class: "quiet" }, `and ${counted(zeros, "zero")}`),
    ),
    aside("Each level makes a pair with the run of zeros before it:"),
    el(
      "p",
      { id: "pairs", class: "chips" },
      pairs.map((pair) => el("span", {}, pairWords(pair))),
      el("span", {}, "end"),
    ),
  );
}
