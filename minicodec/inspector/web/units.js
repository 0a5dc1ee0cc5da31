// What a picture's bytes hold besides its blocks: parameter sets, headers, marker segments.

const MOST_FIELDS = 400; // that are listed of one unit

const unitWords = ([name, , , , count]) => (count > 1 ? `${name} ×${count}` : name);

/** Under the timeline: the picture's units in their order. Each opens its fields in the panel. */
function showUnits(clip) {
  const units = clip.entries.get(state.frame)?.units ?? [];
  const open = async (index) => {
    playing = null;
    await update({ block: null });
    const details = clip.panelBox.querySelectorAll("details")[index];
    details.open = true;
    details.scrollIntoView({ block: "start" });
    details.firstChild.focus({ preventScroll: true });
  };
  const buttons = units.map((unit, index) => {
    const marks = { "data-key": index, class: unit[3] && "has-blocks", onclick: () => open(index) };
    return el("button", marks, unitWords(unit), " ", el("small", {}, `${grouped(unit[2])} B`));
  });
  clip.unitsBox.hidden = !clip.timeline.some((entry) => entry.units.length);
  refill(clip.unitsBox, buttons);
}

/** The elements that serve the whole picture, and begin in some of its bytes. */
function fieldsIn(picture, start, size) {
  const { position, width, element } = picture.elements;
  const found = [];
  for (let i = 0; i < width.length; i++) {
    const isInside = position[i] >= 8 * start && position[i] < 8 * (start + size);
    if (isInside && !width[i] && picture.legend[element[i]][0] !== picture.escape) found.push(i);
  }
  return found;
}

/** Its table is made when it is first opened. */
function unitDetails(picture, title, start, size) {
  const details = el("details", {}, el("summary", {}, title));
  const addFields = () => {
    if (!picture)
      return details.append(aside("This picture is not in the page, so its fields are not."));
    const fields = fieldsIn(picture, start, size);
    if (!fields.length) return details.append(aside("None of its fields is read."));
    const elements = fields.slice(0, MOST_FIELDS).map((index) => elementAt(picture, index));
    if (fields.length > MOST_FIELDS)
      details.append(
        aside(`The first ${MOST_FIELDS} of ${grouped(fields.length)}; minicodec export has all.`),
      );
    return details.append(elementTable(picture, elementRows(picture.clip, elements)));
  };
  details.addEventListener("toggle", addFields, { once: true });
  return details;
}

function unitsSection(entry, picture) {
  if (entry.units.length) {
    const title = (unit) => [bold(unitWords(unit)), ` · ${counted(unit[2], "byte")}`];
    return section(
      "Units and their headers",
      entry.units.map((unit) => unitDetails(picture, title(unit), unit[1], unit[2])),
    );
  }
  const hasFields = picture && fieldsIn(picture, 0, picture.byteCount).length > 0;
  return (
    hasFields &&
    section(
      "Beside the blocks",
      unitDetails(picture, "Elements of the whole picture", 0, picture.byteCount),
    )
  );
}
