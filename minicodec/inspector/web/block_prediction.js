// A block's first step: its prediction. `references` maps the frames that it leans on to pictures.

function predictionSection(picture, block, references) {
  const { codec } = picture.clip;
  const vectors = chosenVectors(picture);
  const refinements = refinementsIn(picture, block);
  const figures = vectors.length
    ? motionFigures(picture, vectors, references)
    : intraFigures(picture, block);
  const isDivided = vectors.length > 0 && areaOf(vectors[0]) < areaOf(block);
  return section(
    "1. Predict",
    paragraph(
      codec.labels[block.label] ?? codec.modes[block.mode],
      isDivided && " Each part of it has motion of its own: this is the one that you chose.",
      vectors.some((vector) => vector.field) &&
        " Its even and odd lines, the two fields, are predicted apart.",
      !refinements.length && codec.weighs_matches && blendWords(picture.clip, vectors),
      refinements.map(
        ({ name }) => ` ${codec.labels[name] ?? `The prediction is then refined by ${name}.`}`,
      ),
    ),
    el("div", { class: "pair", style: `--across: ${Math.min(figures.length, 3)}` }, figures),
    vectorTable(vectors),
  );
}

/** The steps that changed a block's prediction, each with the stage before it and after. */
function refinementsIn(picture, block) {
  const stages = [...picture.refinements.map((name) => `before ${name}`), "prediction"];
  return changesIn(picture, block, picture.refinements, stages);
}

const changesIn = (picture, block, names, stages) =>
  names
    .map((name, index) => ({ name, from: stages[index], to: stages[index + 1] }))
    .filter(({ from, to }) => differIn(picture, block, picture[from], picture[to]));

/** How the matches become one prediction. */
function blendWords(clip, vectors) {
  const together = vectors.filter((vector) => vector.field === vectors[0].field);
  if (together.every(({ weight, offset }) => weight === 1 / together.length && !offset))
    return together.length > 1 && " The prediction is the mean of two matches.";
  const terms = together.map(
    ({ weight, reference }) =>
      `${minus(+weight.toFixed(3))} × the match in ${frameWords(clip, reference)}`,
  );
  const offset = sum(together.map((vector) => vector.offset));
  const added = offset ? `, ${offset > 0 ? "plus" : "minus"} ${Math.abs(offset)}` : "";
  return ` The prediction is weighted: in luma it is ${terms.join(" + ")}${added}.`;
}

function intraFigures(picture, block) {
  const { codec } = picture.clip;
  const hasBorder = codec.intra_from_border && block.mode === "intra" && block.direction >= 0;
  const view = (stage, draw = () => {}) =>
    closeUp(picture, stage, block, 1.5 * block.size + 6, (pen, camera) => {
      draw(pen, camera);
      outline(pen, camera, block, CHOSEN_COLOUR);
    });
  const values = new Set(samplesOf(picture.prediction[0], block).filter((value) => value !== null));
  const how =
    directionWords(codec, block.direction) ??
    (values.size === 1 && `${[...values]} in all its luma`);
  return [
    figure(
      view("decoded", (pen, camera) => hasBorder && markBorder(pen, camera, block)),
      bold("The block"),
      ` in frame ${picture.frame}`,
      hasBorder && (block.x > 0 || block.y > 0) && ", and its border in orange",
    ),
    figure(view("prediction"), bold("Its prediction"), how && `: ${how}`),
  ];
}

function markBorder(pen, camera, { x, y, width, height }) {
  const thickness = Math.max(1, 5 / camera.zoom);
  pen.fillStyle = MODE_COLOURS.intra;
  if (y > 0) pen.fillRect(...onScreen(camera, { x, y: y - thickness, width, height: thickness }));
  if (x > 0) pen.fillRect(...onScreen(camera, { x: x - thickness, y, width: thickness, height }));
}

/** The past, the present and the future, all at one scale. */
function motionFigures(picture, vectors, references) {
  const [piece] = vectors;
  const reach = Math.max(...vectors.flatMap(({ dx, dy }) => [Math.abs(dx), Math.abs(dy)]));
  const span = 1.5 * piece.size + reach + 6;
  const here = closeUp(picture, "decoded", piece, span, (pen, camera) =>
    outline(pen, camera, piece, CHOSEN_COLOUR),
  );
  const matches = (isPast) =>
    vectors
      .filter((vector) => vector.reference < picture.frame === isPast)
      .map((vector) => matchFigure(picture.clip, vector, references.get(vector.reference), span));
  return [
    ...matches(true),
    figure(here, bold("The block"), ` in frame ${picture.frame}`),
    ...matches(false),
  ];
}

function matchFigure(clip, vector, reference, span) {
  const moved = (share) => ({
    ...vector,
    x: vector.x + share * vector.dx,
    y: vector.y + share * vector.dy,
  });
  const canvas =
    reference &&
    closeUp(reference, "decoded", moved(0.5), span, (pen, camera) => {
      pen.setLineDash([4, 4]);
      outline(pen, camera, vector, "white", 1.5);
      pen.setLineDash([]);
      outline(pen, camera, moved(1), SIDE_COLOURS[vector.side], 2.5);
      const arrow = new Path2D();
      addArrow(arrow, camera, vector, 9);
      pen.lineCap = "round";
      strokeBoldly(pen, arrow, SIDE_COLOURS[vector.side], 2);
    });
  return figure(
    canvas,
    bold("Match"),
    vector.field > 0 && ` for the ${FIELD_NAMES[vector.field]}`,
    " in ",
    vector.reference_field > 0 && `the ${FIELD_NAMES[vector.reference_field]} of `,
    frameLink(clip, vector.reference, vector.side + vector.field),
    el("br"),
    vector.dx || vector.dy ? "vector " : "the same place ",
    el("b", { "data-vector": vector.side }, pointWords(vector.dx, vector.dy)),
  );
}

/** What is sent of a vector is how it differs from one that the decoder predicts. */
function vectorTable(vectors) {
  const rows = vectors
    .filter((vector) => vector.differential)
    .map(({ side, field, dx, dy, predicted_dx: x, predicted_dy: y }) =>
      el(
        "tr",
        { "data-side": side },
        el("td", {}, swatch(SIDE_COLOURS[side]), dotted(side, FIELD_NAMES[field])),
        [pointWords(x, y), pointWords(dx - x, dy - y), bold(pointWords(dx, dy))].map((cell) =>
          numberCell(cell),
        ),
      ),
    );
  const titles = headings(["in pixels"], ["predicted", "+ difference sent", "= vector"]);
  return rows.length > 0 && el("table", { class: "figures vectors" }, titles, rows);
}
