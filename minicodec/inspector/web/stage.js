// A picture on its stage: its view or two, the overlays, the chosen block, and the legend.

const CHOSEN_COLOUR = "#4df3ff";
const ROOM_FOR_VALUES = 30; // screen pixels that a sample needs before its value is written in it

const stageSize = ({ screenBox }) => [screenBox.clientWidth, screenBox.clientHeight];
const stageMiddle = (clip) => stageSize(clip).map((side) => side / 2);
const wipeEdge = (clip) => state.at * stageSize(clip)[0];

function fittingZoom(clip) {
  const size = uprightSize(clip.shown ?? clip);
  return Math.min(...stageSize(clip).map((room, axis) => room / size[axis]), MOST_ZOOM);
}

function stageCamera(clip) {
  const shape = clip.shown ?? clip;
  const asked = [state.x ?? FIRST.width / 2, state.y ?? FIRST.height / 2];
  const place = state.zoom ? carried(asked, FIRST, clip) : middleOf(frameOf(shape));
  return cameraOn(shape, state.zoom ?? fittingZoom(clip), place, stageMiddle(clip));
}

function drawStage(clip) {
  const picture = clip.shown;
  const entry = clip.entries.get(state.frame);
  fill(
    clip["left-labelBox"],
    dotted(CLIPS.length > 1 && clip.name, picture && viewTitle(picture, state.view)),
  );
  fill(clip["right-labelBox"], picture && state.wipe && viewTitle(picture, state.wipe));
  fill(clip.messageBox, stageMessage(clip, entry));
  refill(clip.legendBox, picture && legendOf(picture));
  clip.screenBox.classList.toggle("zoomed", Boolean(state.zoom));

  const pen = penFor(clip.screenBox);
  if (!picture) return;
  const camera = stageCamera(clip);
  const [width, height] = stageSize(clip);
  const seen = common(seenBy(camera, width, height), picture.region);
  const edge = state.wipe ? wipeEdge(clip) : width;
  const onEachSide = (draw) => {
    clipped(pen, [0, 0, edge, height], () => draw(state.view));
    if (state.wipe) clipped(pen, [edge, 0, width, height], () => draw(state.wipe));
  };
  // Enlarged pixels stay sharp; a shrunken picture would alias without smoothing.
  pen.imageSmoothingEnabled = camera.zoom * devicePixelRatio < 1;
  pen.imageSmoothingQuality = "high";
  if (picture.overview) drawOverview(pen, camera, picture);
  clipped(pen, onScreen(camera, picture.region), () => {
    // Colours over colours cannot be read.
    const isTinted =
      activeOverlays(picture).includes(FILLS[state.fill]) && state.plane === "colour";
    onEachSide((view) =>
      drawStageOf(pen, camera, picture, view, isTinted ? PLANE_NAMES[0] : state.plane),
    );
    drawOverlays(pen, camera, picture, seen);
  });
  drawChoice(pen, camera, picture);
  onEachSide((view) => writeValues(pen, camera, picture, view, seen));
  if (state.wipe) drawWipe(pen, edge, height);
}

function viewTitle(picture, view) {
  const { label, isSigned, isLevels } = VIEWS[view];
  const plane = shownPlane(picture);
  return label + (plane || isSigned || isLevels ? ` (${PLANE_NAMES[plane]})` : "");
}

function stageMessage(clip, entry) {
  if (!clip.held.has(state.frame))
    return state.frame >= clip.count && !entry
      ? `${clip.name} has no frame ${state.frame}.`
      : `Frame ${state.frame} is not in this page. To see it, run minicodec inspect with --start ${state.frame}.`;
  const { region, overview } = clip.shown;
  const pixel = chosenPixel(clip.shown);
  if (overview && pixel && covers(frameOf(clip), ...pixel) && !covers(region, ...pixel)) {
    const [x, y] = state.block.map((place) => Math.max(place - 512, 0));
    return `This place is outside the framed region. To lay it open, run minicodec inspect with --region ${x},${y},1024,1024.`;
  }
  if (isConcealed(entry))
    return `This picture is ${HARMS[entry.harm].label}: you see the decoder's guess.`;
  return (
    isGuessed(entry) && "This picture leans on a damaged one: its blocks and vectors are guesses."
  );
}

/** The whole of a picture of which the page holds only a region: dimmed, as it is not exact. */
function drawOverview(pen, camera, picture) {
  pen.globalAlpha = 0.55;
  drawImage(pen, camera, picture.overview, frameOf(picture));
  pen.globalAlpha = 1;
  outline(pen, camera, picture.region, "white", 3);
}

function drawOverlays(pen, camera, picture, seen) {
  const overlays = activeOverlays(picture);
  if (!overlays.length) return;
  const rim = 64; // an arrow may reach in from so far
  const near = {
    x: seen.x - rim,
    y: seen.y - rim,
    width: seen.width + 2 * rim,
    height: seen.height + 2 * rim,
  };
  const inSight = { ...picture };
  for (const name of ["blocks", "vectors", "transforms"])
    inSight[name] = picture[name].filter((row) => overlap(inLuma(picture, row), near));
  for (const overlay of overlays) overlay.draw(pen, camera, inSight, picture);
}

function writeValues(pen, camera, picture, view, seen) {
  const plane = shownPlane(picture);
  const side = camera.zoom * Math.min(...stepsOf(picture, plane));
  if (side < ROOM_FOR_VALUES) return;
  pen.font = fontOf(Math.min(side / 2.8, 1.2 * rem()));
  const area = inPlane(picture, seen, plane);
  for (let y = area.y; y <= area.y + area.height; y++) {
    for (let x = area.x; x <= area.x + area.width; x++) {
      const under = inLuma(picture, { plane, x, y, width: 1, height: 1 });
      const value = sampleAt(planesOf(picture, view)[plane], x, y);
      if (overlap(under, picture.region))
        writeBoldly(pen, minus(value), ...through(camera, ...middleOf(under)));
    }
  }
}

function drawChoice(pen, camera, picture) {
  const [block, tile] = [chosenBlock(picture), chosenTransform(picture)];
  if (!block) return;
  if (tile) outline(pen, camera, inLuma(picture, tile), CHOSEN_COLOUR, 1);
  outline(pen, camera, block, "black", 5);
  outline(pen, camera, block, CHOSEN_COLOUR, 3);
}

function drawWipe(pen, edge, height) {
  const line = new Path2D(`M ${edge} 0 V ${height}`);
  strokeBoldly(pen, line, "white", 2);
  pen.beginPath();
  pen.arc(edge, height / 2, rem(), 0, 2 * Math.PI);
  pen.fillStyle = "white";
  pen.fill();
  pen.fillStyle = "black";
  pen.font = fontOf(1.2 * rem());
  pen.fillText("↔", edge, height / 2);
}

function legendOf(picture) {
  const shows = (quality) => [state.view, state.wipe].some((view) => VIEWS[view]?.[quality]);
  const reach = MID_GREY / state.gain;
  const gain = el(
    "button",
    { "data-key": "gain", title: "Key: G", onclick: nextGain },
    `gain ×${state.gain}`,
  );
  const overlays = activeOverlays(picture);
  const levels = PAGE.palette.levels.map((colour) => `rgb(${colour})`);
  return [
    !state.wipe && !overlays.length && el("span", {}, VIEWS[state.view].about),
    shows("isSigned") &&
      el("span", {}, ramp("", signed(-reach), "black, white", signed(reach)), " ", gain),
    shows("isLevels") && ramp("Size", 0, levels, `${levels.length - 1} or more`),
    overlays.map((overlay) => overlay.legend(picture)),
  ];
}

const nextGain = () => update({ gain: after(state.gain, GAINS) });

/** The overlays that are switched on and that the picture has, the lowest first. */
const activeOverlays = (picture) =>
  [
    FILLS[state.fill],
    ...Object.keys(LINES).map((name) => state.lines.includes(name) && LINES[name]),
  ].filter((overlay) => overlay && overlay.isIn(picture.clip) && picture.blocks.length);
