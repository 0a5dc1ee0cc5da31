// A block's residual, one transform block at a time: DCT, quantiser, zig-zag and pairs.

const WIDEST_IN_PAIRS = 8; // a wider grid of numbers needs the panel's whole width

function transformSection(picture, block, tile) {
  const corner = { ...tile, size: cornerOf(samplesOf(picture.levels[tile.plane], tile)) };
  const grids = (square, figures) =>
    el("div", { class: `grids pair ${square.size > WIDEST_IN_PAIRS ? "stacked" : ""}` }, figures);
  return section(
    "3. Transform and quantise",
    transformMaps(picture, block, tile),
    paragraph(
      bold(`${PLANE_NAMES[tile.plane]}, ${squareWords(tile)}`),
      `, QP ${tile.qp}. `,
      FILE.codec.transformed && STEP_WORDS.transform,
      STEP_WORDS.quantise,
    ),
    block.mode === "copy" && aside(STEP_WORDS.copied),
    grids(tile, pixelGrids(picture, tile)),
    corner.size < tile.size &&
      aside(`The top left ${corner.size}×${corner.size} coefficients hold all the levels:`),
    grids(corner, coefficientGrids(picture, tile, corner)),
    !FILE.hasSource && aside(STEP_WORDS.noSource),
  );
}

/** The side of the top left square that holds all levels. A large block is mostly zeros. */
function cornerOf(levels) {
  const side = Math.sqrt(levels.length);
  const reaches = levels.map((level, at) => level && Math.max(at % side, Math.floor(at / side)));
  let corner = Math.min(WIDEST_IN_PAIRS, side);
  while (corner <= Math.max(...reaches)) corner *= 2;
  return corner;
}

/** A grid with its title; or nothing, for a stage that needs the source when there is none. */
const titledGrid = (name, values, shade, title, remark) =>
  values && figure(numberGrid(name, values, shade), bold(title), remark && `: ${remark}`);

function transformName(tile) {
  return FILE.codec.transformed && (tile.sines ? "sine transform" : "DCT");
}

function pixelGrids(picture, tile) {
  const of = (view) =>
    availableViews().includes(view) ? samplesOf(planesOf(picture, view)[tile.plane], tile) : null;
  const [truth, sent] = [of("true_residual"), of("residual")];
  const shade = signedShade(reachOf(truth, sent));
  const kind = transformName(tile);
  return [
    titledGrid("source", of("source"), greyShade, "Source"),
    titledGrid("prediction", of("prediction"), greyShade, "Prediction"),
    titledGrid("true_residual", truth, shade, "True residual", "their difference"),
    titledGrid("residual", sent, shade, "Residual sent", kind && `inverse ${kind}`),
  ];
}

function coefficientGrids(picture, tile, corner) {
  const of = (stage) => picture[stage] && samplesOf(picture[stage][tile.plane], corner);
  const [truth, sent] = [of("true_coefficients"), of("coefficients")];
  const lost = truth?.map((value, at) => value - sent[at]);
  const shade = signedShade(reachOf(truth, sent));
  const steps = of("steps").map((step) => +step.toPrecision(3));
  const step = steps.every((each) => each === steps[0]) ? steps[0] : null;

  const scan = scanOf(samplesOf(picture.levels[tile.plane], tile));
  const path = zigzagPath(tile.size, scan.length, corner.size);
  const levels = numberGrid("levels", of("levels"), signedShade(4), path);
  const origin = transformName(tile) && `its ${transformName(tile)}`;
  return [
    titledGrid("true_coefficients", truth, shade, "True coefficients", origin),
    titledGrid("coefficients", sent, shade, "Coefficients sent", `levels × ${step ?? "steps"}`),
    figure(levels, bold("Levels"), step && `: in steps of ${step}`),
    titledGrid("lost", lost, shade, "Lost for good", "true − sent"),
    !step && titledGrid("steps", steps, () => "", "Steps", "from the matrix"),
  ];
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
