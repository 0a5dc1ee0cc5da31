// A block's fourth step: its levels in the order in which they are sent.

/** A square's places, as row × side + column: diagonal by diagonal, up one and down the next. */
function zigzag(side) {
  const turn = (at) => {
    const [row, column] = [Math.floor(at / side), at % side];
    return (row + column) * side + ((row + column) % 2 ? row : column);
  };
  return range(side * side).sort((one, other) => turn(one) - turn(other));
}

/** A transform block's places and levels as they are scanned, up to the last that is not zero. */
function scanOf(picture, tile) {
  const levels = samplesOf(picture.levels[tile.plane], tile);
  const order = (picture.clip.codec.scans[tile.scan] ?? zigzag(tile.width)).slice(tile.dc_apart);
  const places = order.slice(0, order.findLastIndex((at) => levels[at] !== 0) + 1);
  return {
    places,
    scan: places.map((at) => levels[at]),
    zeros: order.length - places.length,
    dc: levels[0],
  };
}

/** Each level that is not zero, with the run of zeros before it. */
function pairsOf(scan) {
  const places = range(scan.length).filter((at) => scan[at]);
  return places.map((at, index) => `(${at - (places[index - 1] ?? -1) - 1}, ${minus(scan[at])})`);
}

function scanSection(picture, tile) {
  const { clip } = picture;
  const { scanned, paired, levels } = clip.codec;
  if (!tile || !scanned)
    return section(
      "4. Send the levels",
      paragraph(levels || "The order in which the levels are sent is not known."),
    );
  const order = tile.scan in clip.codec.scans ? `${tile.scan} scan` : "zig-zag";
  const { scan, zeros, dc } = scanOf(picture, tile);
  const chips = [...pairsOf(scan), "end"].map((pair) => el("span", {}, pair));
  return section(
    `4. ${capitalised(order)}${paired ? " and run-level pairs" : ""}`,
    tile.dc_apart > 0 &&
      paragraph("Its DC level, ", bold(minus(dc)), ", is sent apart from the others."),
    !scan.length &&
      paragraph(`Every ${tile.dc_apart ? "other " : ""}level of this transform block is zero.`),
    scan.length > 0 && [
      aside(`The ${order} tends to meet the large levels first, and leaves the zeros in runs:`),
      el(
        "p",
        { id: idIn(clip, "scan"), class: "scan" },
        scan.map((level) => [level ? bold(minus(level)) : "0", " "]),
        zeros > 0 && el("span", { class: "quiet" }, `and ${counted(zeros, "zero")}`),
      ),
      paired && aside("Each level makes a pair with the run of zeros before it:"),
      paired && el("p", { id: idIn(clip, "pairs"), class: "chips" }, chips),
    ],
    levels && aside(levels),
  );
}
