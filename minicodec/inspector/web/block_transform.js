// A block's third step, one transform block at a time: the transform and the quantiser.

const WIDEST_IN_PAIRS = 8; // a wider grid of numbers needs the panel's whole width
const NO_SOURCE =
  "Give minicodec inspect the source too, and the true residual and coefficients stand beside these.";

const grids = ({ width }, figures) =>
  el("div", { class: `grids pair ${width > WIDEST_IN_PAIRS ? "stacked" : ""}` }, figures);

function transformSection(picture, block, tile) {
  const title = "3. Transform and quantise";
  const { codec } = picture.clip;
  if (!tile) {
    const area = inPlane(picture, block, planeIn(picture, state.part));
    return section(
      title,
      paragraph(
        "This transform need not work in blocks, so no levels can be called this block's. ",
        link(picture.clip, "levels", "See the levels of the whole picture", { view: "levels" }),
      ),
      grids(area, pixelGrids(picture, area, null)),
    );
  }
  const side = cornerOf(samplesOf(picture.levels[tile.plane], tile), tile.width);
  const corner = { ...tile, width: side, height: side };
  const name = !tile.label && codec.transform && (tile.sines ? "sine transform" : codec.transform);
  return section(
    title,
    transformMaps(picture, block, tile),
    paragraph(
      el("b", { id: idIn(picture.clip, "tile") }, `${PLANE_NAMES[tile.plane]}, ${areaWords(tile)}`),
      codec.quantiser ? `, ${qpWords(codec, tile.qp)}. ` : ". ",
      tile.field > 0 &&
        `Its pixels are every other line of the macroblock: those of the ${FIELD_NAMES[tile.field]}. `,
      codec.labels[tile.label] ?? transformWords(codec, name),
    ),
    block.mode === "copy" &&
      transformsOf(picture, block).every((each) => !each.pairs) &&
      aside(
        "This copied block sends no residual. It is cut up here only to show what it goes without.",
      ),
    !overlap(inLuma(picture, tile), frameOf(picture)) &&
      aside("It lies past the frame's edge: it is coded, but its pixels are never shown."),
    grids(tile, pixelGrids(picture, pixelsOf(tile), name)),
    side < tile.width && aside(`The top left ${side}×${side} coefficients hold all the levels:`),
    grids(corner, coefficientGrids(picture, tile, corner, name)),
    !PAGE.hasSource && aside(NO_SOURCE),
  );
}

function transformWords({ lossless }, name) {
  if (lossless) return "Nothing is quantised: the levels give the residual exactly.";
  if (!name) return "The residual is quantised as it is, and that is where detail is lost.";
  return `The ${name} gathers the residual into a few coefficients, the slowest at the top left. Detail is lost where they are quantised to whole levels.`;
}

/** The side of the top left square that holds all levels. A large block is mostly zeros. */
function cornerOf(levels, side) {
  const reaches = levels.map((level, at) => level && Math.max(at % side, Math.floor(at / side)));
  let corner = Math.min(WIDEST_IN_PAIRS, side);
  while (corner <= Math.max(...reaches)) corner *= 2;
  return corner;
}

/** Makes a titled grid; or nothing, for a stage that needs the source when there is none. */
const gridMaker =
  ({ width }) =>
  (name, values, shade, title, remark, overlay) =>
    values?.some((value) => value !== null) &&
    titledGrid(numberGrid(name, values, width, shade, overlay), title, remark);

function pixelGrids(picture, area, transform) {
  const grid = gridMaker(area);
  const of = (view) =>
    availableViews().includes(view) ? samplesOf(planesOf(picture, view)[area.plane], area) : null;
  const [truth, sent] = [of("true_residual"), of("residual")];
  const shade = signedShade(reachOf(truth, sent));
  return [
    grid("source", of("source"), greyShade, "Source"),
    grid("prediction", of("prediction"), greyShade, "Prediction"),
    grid("true_residual", truth, shade, "True residual", "their difference"),
    grid("residual", sent, shade, "Residual sent", transform && `inverse ${transform}`),
  ];
}

function coefficientGrids(picture, tile, corner, transform) {
  const grid = gridMaker(corner);
  const of = (stage) => picture[stage] && samplesOf(picture[stage][tile.plane], corner);
  const [truth, sent, levels, steps] = ["true_coefficients", "coefficients", "levels", "steps"].map(
    of,
  );
  const lost = truth?.map((value, at) => value - sent[at]);
  const shade = signedShade(reachOf(truth, sent));
  const short = steps.map((step) => +step.toPrecision(3));
  const isEven = short.every((step) => step === short[0]);
  // The page has coefficients to the nearest whole number, and steps to a 1024th.
  const isProduct = levels.every(
    (level, at) => Math.abs(level * steps[at] - sent[at]) < 0.6 + Math.abs(level) / 1024,
  );
  const rule =
    isProduct && short[0] ? `levels × ${isEven ? short[0] : "steps"}` : "rebuilt from the levels";
  const path =
    picture.clip.codec.scanned && scanPath(scanOf(picture, tile).places, tile.width, corner.width);
  return [
    grid("true_coefficients", truth, shade, "True coefficients", transform && `its ${transform}`),
    grid("coefficients", sent, shade, "Coefficients sent", rule),
    grid(
      "levels",
      levels,
      signedShade(4),
      "Levels",
      isEven && short[0] > 0 && `with a step of ${short[0]}`,
      path,
    ),
    grid("lost", lost, shade, "Lost for good", "true − sent"),
    !isEven && grid("steps", short, () => "", "Steps", "one for each level"),
  ];
}

/** A button for each of the block's transform blocks, showing how many levels it has. */
function transformMaps(picture, block, chosen) {
  const all = transformsOf(picture, block);
  const maps = PLANE_NAMES.map((name, plane) => {
    const tiles = all.filter((tile) => tile.plane === plane);
    if (!tiles.length) return null;
    const [whole, unit] = [around(tiles), Math.min(...tiles.map((tile) => tile.width))];
    const buttons = tiles.map((tile) => {
      const [row, column] = [(tile.y - whole.y) / unit + 1, (tile.x - whole.x) / unit + 1];
      const marks = {
        "data-key": `tile-${tile.index}`,
        "aria-pressed": String(tile === chosen),
        class: tile.pairs > 0 && "filled",
        style: `grid-area: ${row} / ${column} / span ${tile.height / unit} / span ${tile.width / unit}`,
        title: `${name}, ${areaWords(tile)}: ${counted(tile.pairs, "level")}`,
        onclick: () => update(choosing(picture, tile, block)),
      };
      return el("button", marks, tile.pairs);
    });
    return figure(el("div", { class: "map" }, buttons), name);
  });
  return el("div", { class: "maps" }, maps, aside("Levels in each transform block. Choose one."));
}
